package dev.blockvine.cli.internal;

import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.runtime.internal.Text;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "status",
        description =
                "Shows heights, leaders, lag and why a node is behind; for a single node, also the members that it sees. Fails if a node does not answer.",
        footer = {"%nExamples:", "  blockvine status net --watch", "  blockvine status --config core.yaml --json"})
final class StatusCommand extends Subcommand {
    private static final String CLEAR_SCREEN = "\033[H\033[2J";

    @Mixin
    private NodeOptions target;

    @Option(names = "--json", description = "Prints one JSON object.")
    private boolean json;

    @Option(names = "--watch", description = "Shows it anew every two seconds, until it is interrupted.")
    private boolean watch;

    @Override
    void run(PrintWriter out) throws IOException, InterruptedException {
        if (!watch) {
            show(out);
            return;
        }
        while (!out.checkError()) {
            StringWriter screen = new StringWriter();
            try {
                show(new PrintWriter(screen));
            } catch (IOException e) {
                screen.append(json ? "" : Text.safe(Text.cause(e)) + "\n");
            }
            out.print((json
                            ? ""
                            : ProgressBar.isOnTerminal()
                                    ? CLEAR_SCREEN
                                    : "\n" + Instant.now().truncatedTo(ChronoUnit.SECONDS) + "\n")
                    + screen);
            out.flush();
            TimeUnit.SECONDS.sleep(2);
        }
    }

    private void show(PrintWriter out) throws IOException {
        Map<String, NodeStatus> statuses = new LinkedHashMap<>();
        Map<String, String> failures = new LinkedHashMap<>();
        for (NodeOptions.Choice choice : target.choices()) {
            try (NodeClient client = choice.connect()) {
                statuses.put(choice.name(), client.status());
            } catch (IOException e) {
                failures.put(choice.name(), Text.cause(e));
            }
        }
        StatusReport report = new StatusReport(statuses);
        if (json) {
            Json.print(out, Json.object("nodes", report.toJson(), "unreachable", failures));
        } else if (!statuses.isEmpty()) {
            report.print(out);
        }
        if (!failures.isEmpty()) {
            throw new IOException("No status from " + String.join(", ", failures.keySet()) + " ("
                    + failures.values().iterator().next() + "). Check that "
                    + (failures.size() == 1 ? "it is" : "they are")
                    + " running, and that you sign as a member of the same organisation.");
        }
    }
}
