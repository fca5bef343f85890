package dev.blockvine.cli.internal;

import static java.time.Duration.ofMillis;

import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.ChannelConfig;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "init",
        description = "Writes a local network: identities, a genesis block and each node's settings.",
        footer = "%nExample: blockvine init net --orgs 2 --peers 3")
final class InitCommand extends Subcommand {
    private static final int MOST_ORGS = 100;
    private static final int MOST_PEERS = 1000;

    @Parameters(paramLabel = "DIR", description = "A new or empty folder.")
    private Path folder;

    @Option(names = "--orgs", paramLabel = "N", description = "Organisations of peers (default: 2).")
    private int orgs = 2;

    @Option(names = "--peers", paramLabel = "N", description = "Peers in each (default: 2).")
    private int peers = 2;

    @Option(
            names = "--orderers",
            paramLabel = "N",
            description =
                    "Ordering nodes: for f faults, bft needs 3f + 1 and raft 2f + 1 (default: 4 for bft, 1 for solo, else 3).")
    private @Nullable Integer orderers;

    @Mixin
    private ConsensusOption consensus;

    @Option(names = "--channel", paramLabel = "NAME", description = "The channel's name (default: mychannel).")
    private String channel = NetworkPlan.DEFAULT_CHANNEL;

    @Option(
            names = "--base-port",
            paramLabel = "PORT",
            description = "The nodes listen on 127.0.0.1, from this port up (default: 7050).")
    private int basePort = 7050;

    @Option(names = "--batch-count", paramLabel = "N", description = "The most transactions in a block (default: 500).")
    private int batchCount = 500;

    @Option(
            names = "--batch-timeout",
            paramLabel = "DURATION",
            description = "The longest that a transaction waits for others (default: 250ms).")
    private Duration batchTimeout = ofMillis(250);

    @Override
    void run(PrintWriter out) throws IOException {
        checkRange("--orgs", orgs, 1, MOST_ORGS);
        checkRange("--peers", peers, 1, MOST_PEERS);
        checkRange("--batch-count", batchCount, 1, Integer.MAX_VALUE);
        NetworkPlan.Ordering ordering = consensus.ordering(orderers, batchCount, batchTimeout);
        List<Integer> peersPerOrg = Collections.nCopies(orgs, peers);
        int ports = NetworkPlan.portsFor(ordering, peersPerOrg);
        checkRange("--base-port", basePort, 1, Endpoint.MAX_PORT + 1L - ports);
        try {
            ChannelConfig.checkName(channel);
        } catch (InvalidDataException e) {
            throw new SetupException("Cannot use --channel: " + e.reason(), "Choose another name");
        }
        NetworkPlan plan = new NetworkPlan(
                channel,
                ordering,
                peersPerOrg,
                IntStream.range(basePort, basePort + ports).boxed().toList());
        NetworkFolder network = NetworkWriter.write(folder, plan);
        out.println("Wrote channel " + channel + " to " + folder + ", with nodes " + String.join(", ", network.nodes())
                + ".");
        out.println("Start it with: blockvine up " + folder);
    }
}
