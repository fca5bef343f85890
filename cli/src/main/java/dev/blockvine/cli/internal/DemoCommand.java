package dev.blockvine.cli.internal;

import static java.time.Duration.ofMillis;

import dev.blockvine.localnet.internal.Folders;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.localnet.internal.NodeProcesses;
import dev.blockvine.trust.internal.RaftConfig;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "demo",
        description =
                "Runs a whole network on this machine and shows it working. Fails unless all peers end with the same chain.",
        footer = "%nExample: blockvine demo --consensus raft --keep")
final class DemoCommand extends Subcommand {
    @Mixin
    private ConsensusOption consensus;

    @Option(
            names = "--keep",
            description = "Leaves the network up afterwards, as processes that 'blockvine down' stops.")
    private boolean keep;

    @Override
    void run(PrintWriter out) throws IOException, InterruptedException {
        NetworkPlan.Ordering ordering = consensus.ordering(null, 10, ofMillis(50));
        Path folder = Files.createTempDirectory("blockvine-demo");
        boolean kept = false;
        try {
            NetworkFolder network = NetworkWriter.write(folder, NetworkPlan.onFreePorts(ordering, List.of(3, 2)));
            try (Demo demo = new Demo(network, out)) {
                demo.run(ordering.type().equals(RaftConfig.TYPE) ? "Raft" : ordering.type());
            }
            if (keep) {
                out.println();
                out.println("Starting the nodes again as processes of their own...");
                new NodeProcesses(network, new CliProgram()).start(network.nodes());
                kept = true;
                network.read("peer0.org1")
                        .operations()
                        .ifPresent(page ->
                                out.println("The status page of peer0.org1 is at http://" + page.listen() + "/"));
                out.println("The network is up. Try:");
                for (String command :
                        List.of("status %s", "submit %s --data hello --wait", "tail %s --from oldest", "down %s")) {
                    out.println("  blockvine " + command.replace("%s", folder.toString()));
                }
            }
        } finally {
            if (!kept) {
                Folders.delete(folder);
            }
        }
    }
}
