package dev.blockvine.cli.internal;

import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NodeProcesses;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
        name = "up",
        description = "Starts the nodes of a local network as processes, and waits until they answer.",
        footer = "%nExample: blockvine up net")
final class UpCommand extends Subcommand {
    @Parameters(index = "0", paramLabel = "DIR", description = "A folder that init wrote.")
    private Path folder;

    @Parameters(
            index = "1..*",
            paramLabel = "NODE",
            description = "The nodes to start (default: all that are not running).")
    private List<String> names = new ArrayList<>();

    @Override
    void run(PrintWriter out) throws IOException, InterruptedException {
        NetworkFolder network = NetworkFolder.open(folder);
        List<String> nodes = network.select(names);
        NodeProcesses processes = new NodeProcesses(network, new CliProgram());
        processes.start(nodes);
        Table table = new Table("NODE", "ADDRESS", "PID", "LOG");
        for (String node : nodes) {
            table.add(
                    node,
                    network.read(node).address(),
                    processes
                            .find(node)
                            .map(process -> Long.toString(process.pid()))
                            .orElse("-"),
                    network.log(node));
        }
        table.print(out, "");
    }
}
