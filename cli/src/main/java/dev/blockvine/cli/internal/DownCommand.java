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
        name = "down",
        description = "Stops the processes that up started. Their ledgers stay.",
        footer = "%nExample: blockvine down net")
final class DownCommand extends Subcommand {
    @Parameters(index = "0", paramLabel = "DIR", description = "A folder that init wrote.")
    private Path folder;

    @Parameters(index = "1..*", paramLabel = "NODE", description = "The nodes to stop (default: all).")
    private List<String> names = new ArrayList<>();

    @Override
    void run(PrintWriter out) throws IOException, InterruptedException {
        NetworkFolder network = NetworkFolder.open(folder);
        List<String> stopped = new NodeProcesses(network, new CliProgram()).stop(network.select(names));
        out.println(stopped.isEmpty() ? "No node was running." : "Stopped " + String.join(", ", stopped) + ".");
    }
}
