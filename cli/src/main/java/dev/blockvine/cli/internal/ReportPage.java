package dev.blockvine.cli.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.blockvine.runtime.internal.Text;
import dev.blockvine.testkit.internal.chaos.RunOutcome;
import dev.blockvine.testkit.internal.chaos.Timeline;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;

/** Writes one simulated run as a self-contained HTML page. */
final class ReportPage {
    private ReportPage() {}

    static void write(Path file, String scenario, String replay, RunOutcome outcome, Timeline timeline)
            throws IOException {
        String data = Json.text(Json.object(
                "scenario", scenario,
                "seed", Long.toString(outcome.seed()),
                "failure", outcome.cause(),
                "replay", replay,
                "millis", outcome.millis(),
                "height", outcome.height(),
                "faults", outcome.faults(),
                "nodes", timeline.nodes(),
                "changes", timeline.changes(),
                "arrivals", timeline.arrivals()));
        try (InputStream template = requireNonNull(ReportPage.class.getResourceAsStream("report.html"))) {
            // Escape every "<" in the JSON, so that no text in it can end the page's script element. That is safe,
            // because in JSON a "<" occurs only inside strings.
            Files.writeString(
                    file, new String(template.readAllBytes(), UTF_8).replace("{{run}}", data.replace("<", "\\u003c")));
        } catch (IOException e) {
            throw new IOException(
                    "Cannot write the report: " + Text.cause(e) + ". Give a file in a folder that exists.", e);
        }
    }
}
