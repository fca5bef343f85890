package dev.blockvine.cli.internal;

import dev.blockvine.bft.internal.PbftProvider;
import dev.blockvine.ordering.internal.Engines;
import dev.blockvine.ordering.internal.SoloProvider;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.testkit.internal.local.NetworkPlan;
import dev.blockvine.trust.internal.update.ConfigRules;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The choice of ordering engine for a new network. */
final class ConsensusOption {
    private static final int DEFAULT_ORDERERS = 4;

    @Option(names = "--consensus", paramLabel = "TYPE", description = "The ordering engine: bft (default) or solo.")
    private String type = PbftProvider.TYPE;

    /** @param orderers null for the engine's usual number */
    NetworkPlan.Ordering ordering(@Nullable Integer orderers, int batchCount, Duration batchTimeout) {
        List<String> known = Engines.installed().types();
        String chosen = known.stream()
                .filter(type::equalsIgnoreCase)
                .findFirst()
                .orElseThrow(() -> new SetupException(
                        "There is no ordering engine \"" + type + "\"",
                        "Use one of " + String.join(", ", known).toLowerCase(Locale.ROOT)));
        boolean solo = chosen.equals(SoloProvider.TYPE);
        int count = orderers != null ? orderers : solo ? 1 : DEFAULT_ORDERERS;
        if (solo && count != 1) {
            throw new SetupException(
                    "The solo engine runs on one orderer, not " + count,
                    "Leave out --orderers, or use --consensus bft");
        }
        Job.checkRange("--orderers", count, 1, ConfigRules.MAX_CONSENTERS);
        return new NetworkPlan.Ordering(chosen, count, batchCount, batchTimeout);
    }
}
