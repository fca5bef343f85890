package dev.blockvine.cli.internal;

import dev.blockvine.cli.internal.check.Findings;
import dev.blockvine.cli.internal.check.Findings.Finding;
import dev.blockvine.cli.internal.check.Findings.Severity;
import dev.blockvine.cli.internal.check.NodeCheck;
import dev.blockvine.node.common.internal.settings.ConfigBlockFile;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.server.internal.NodeFiles;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        name = "check",
        description =
                "Finds the usual mistakes in a node's keys, certificates, MSP ID, addresses and clock, and says how to fix each. The node may be running. Fails on an error, but not on a warning.",
        footer = {
            "%nExamples:",
            "  blockvine check --config core.yaml --join mychannel.block",
            "  blockvine check --config orderer.yaml --offline --json"
        })
final class CheckCommand extends Subcommand {
    private static final Duration LONGEST_WAIT = Duration.ofHours(1);

    @Option(names = "--config", required = true, paramLabel = "FILE", description = "A core.yaml or an orderer.yaml.")
    private Path config;

    @Option(
            names = {"--join", "--block"},
            paramLabel = "BLOCK",
            description =
                    "A config block of a channel to check against, besides the node's own. Nothing is joined. May be repeated.")
    private List<Path> blocks = new ArrayList<>();

    @Option(names = "--offline", description = "Checks only the files, and dials nobody.")
    private boolean offline;

    @Option(names = "--timeout", paramLabel = "DURATION", description = "For each answer of a node (default: 5s).")
    private Duration timeout = Duration.ofSeconds(5);

    @Option(names = "--json", description = "Prints one JSON object.")
    private boolean json;

    @Override
    void run(PrintWriter out) throws IOException {
        NodeFile file = NodeFiles.read(config, System.getenv());
        Trust trust = file.trust();
        Findings findings = NodeCheck.of(
                file,
                blocks.stream()
                        .map(block -> ConfigBlockFile.read(block, "use", trust).config())
                        .toList(),
                Clock.systemUTC(),
                offline ? Optional.empty() : Optional.of(Durations.min(timeout, LONGEST_WAIT)));
        boolean ok = findings.count(Severity.ERROR) == 0;
        String summary = config + " has " + counted(findings, Severity.ERROR) + " and "
                + counted(findings, Severity.WARNING) + ".";
        if (json) {
            printJson(out, findings, ok);
        } else {
            print(out, findings);
        }
        if (!ok) {
            throw new IOException(summary);
        }
        if (!json) {
            out.println(Text.safe(summary));
        }
    }

    private static void print(PrintWriter out, Findings findings) {
        for (Finding finding : findings.all()) {
            out.println(label(finding.severity()) + ": " + finding.setting());
            out.println("  " + finding.cause() + ".");
            out.println("  Fix: " + finding.fix());
        }
        findings.skipped().forEach(what -> out.println("not checked: " + what));
    }

    private void printJson(PrintWriter out, Findings findings, boolean ok) {
        List<?> found = findings.all().stream()
                .map(finding -> Json.object(
                        "severity", label(finding.severity()),
                        "setting", finding.setting(),
                        "cause", finding.cause(),
                        "fix", finding.fix()))
                .toList();
        Json.print(
                out,
                Json.object(
                        "config", config.toString(), "ok", ok, "findings", found, "notChecked", findings.skipped()));
    }

    private static String counted(Findings findings, Severity severity) {
        long count = findings.count(severity);
        return (count == 0 ? "no" : count) + " " + label(severity) + (count == 1 ? "" : "s");
    }

    private static String label(Severity severity) {
        return severity.name().toLowerCase(Locale.ROOT);
    }
}
