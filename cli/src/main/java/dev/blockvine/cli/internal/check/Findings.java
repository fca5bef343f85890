package dev.blockvine.cli.internal.check;

import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;

/**
 * Collects the problems that a check has found, and the things that it could not check. All of the text is safe to show
 * on a terminal.
 */
public final class Findings {
    private final Set<Finding> found = new LinkedHashSet<>();
    private final Set<String> skipped = new LinkedHashSet<>();
    private final Set<String> thrown = new HashSet<>();

    /**
     * How serious a finding is. An error is a problem now. A warning is something that may be a problem, or will become
     * one.
     */
    public enum Severity {
        ERROR,
        WARNING
    }

    /**
     * One problem and its fix.
     *
     * @param setting the name of the setting that is wrong. If no setting is involved, this is "clock" or names a part
     *     of a channel's configuration
     */
    public record Finding(Severity severity, String setting, String cause, String fix) {}

    Findings() {}

    /** Returns all findings, with the errors first. */
    public List<Finding> all() {
        return found.stream().sorted(Comparator.comparing(Finding::severity)).toList();
    }

    public long count(Severity severity) {
        return found.stream().filter(finding -> finding.severity == severity).count();
    }

    public List<String> skipped() {
        return List.copyOf(skipped);
    }

    void add(Severity severity, String setting, String cause, String fix) {
        found.add(new Finding(severity, Text.safe(setting), Text.safe(cause), Text.safe(fix)));
    }

    void error(String setting, String cause, String fix) {
        add(Severity.ERROR, setting, cause, fix);
    }

    void warn(String setting, String cause, String fix) {
        add(Severity.WARNING, setting, cause, fix);
    }

    void skip(String whatAndWhy) {
        skipped.add(Text.safe(whatAndWhy));
    }

    void addAll(Findings others) {
        found.addAll(others.found);
        skipped.addAll(others.skipped);
    }

    /**
     * Runs one of the steps that a node takes when it starts, and returns the step's result. If the step fails in a way
     * that would stop the node, records an error and returns empty. The same error is recorded only once, even if
     * several steps meet it.
     */
    <T> Optional<T> attempt(String setting, Supplier<T> step) {
        try {
            return Optional.of(step.get());
        } catch (SetupException e) {
            String message = Text.cause(e);
            if (thrown.add(message)) {
                int between = message.lastIndexOf(". ");
                error(setting, message.substring(0, between), message.substring(between + 2, message.length() - 1));
            }
            return Optional.empty();
        }
    }
}
