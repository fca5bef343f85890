package dev.blockvine.cli.internal;

import dev.blockvine.bft.internal.PbftProvider;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.ordering.internal.Engines;
import dev.blockvine.ordering.internal.SoloProvider;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.update.ConfigRules;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options that choose the ordering engine of a new network. */
final class ConsensusOption {
    private static final int BFT_ORDERERS = 4;
    private static final int CRASH_TOLERANT_ORDERERS = 3;

    @Option(
            names = "--consensus",
            paramLabel = "TYPE",
            description = "The ordering engine: bft (default), raft, kafka or solo.")
    private String type = PbftProvider.TYPE;

    @Option(
            names = "--kafka-brokers",
            paramLabel = "HOST:PORT",
            split = ",",
            description = "For the kafka engine: your brokers.")
    private List<Endpoint> brokers = new ArrayList<>();

    /** Returns the name by which users know a consensus type. */
    private static String nameOf(String type) {
        return type.equals(RaftConfig.TYPE) ? "raft" : type.toLowerCase(Locale.ROOT);
    }

    /** @param orderers the number of orderers, or null for the engine's usual number */
    NetworkPlan.Ordering ordering(@Nullable Integer orderers, int batchCount, Duration batchTimeout) {
        List<String> known = Engines.installed().types();
        String chosen = known.stream()
                .filter(each -> each.equalsIgnoreCase(type) || nameOf(each).equalsIgnoreCase(type))
                .findFirst()
                .orElseThrow(() -> new SetupException(
                        "There is no ordering engine \"" + type + "\"",
                        "Use one of "
                                + known.stream().map(ConsensusOption::nameOf).collect(Collectors.joining(", "))));
        boolean solo = chosen.equals(SoloProvider.TYPE);
        boolean kafka = chosen.equals(OrderingConfig.KAFKA);
        int count = orderers != null
                ? orderers
                : solo ? 1 : kafka || chosen.equals(RaftConfig.TYPE) ? CRASH_TOLERANT_ORDERERS : BFT_ORDERERS;
        if (solo && count != 1) {
            throw new SetupException(
                    "The solo engine runs on one orderer, not " + count,
                    "Leave out --orderers, or use --consensus bft");
        }
        if (kafka == brokers.isEmpty()) {
            throw new SetupException(
                    kafka ? "The kafka engine needs brokers" : "Only the kafka engine has brokers",
                    "Give --consensus kafka together with --kafka-brokers HOST:PORT");
        }
        Subcommand.checkRange("--orderers", count, 1, ConfigRules.MAX_CONSENTERS);
        return new NetworkPlan.Ordering(chosen, count, batchCount, batchTimeout, brokers);
    }
}
