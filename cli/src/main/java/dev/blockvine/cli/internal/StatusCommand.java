package dev.blockvine.cli.internal;

import dev.blockvine.node.internal.client.NodeClient;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.runtime.internal.Text;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.LinkedHashMap;
import java.util.Map;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "status",
        description =
                "Shows heights, leaders and lag; for a single node, also the members that it sees. Fails if a node does not answer.",
        footer = {"%nExamples:", "  blockvine status net", "  blockvine status --config core.yaml --json"})
final class StatusCommand extends Job {
    @Mixin
    private Target target;

    @Option(names = "--json", description = "Prints one JSON object.")
    private boolean json;

    @Override
    void run(PrintWriter out) throws IOException {
        Map<String, NodeStatus> statuses = new LinkedHashMap<>();
        Map<String, String> failures = new LinkedHashMap<>();
        for (Target.Choice choice : target.choices()) {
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
                    + (failures.size() == 1 ? "it is" : "they are") + " running.");
        }
    }
}
