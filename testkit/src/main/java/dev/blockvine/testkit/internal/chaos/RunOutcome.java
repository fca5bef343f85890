package dev.blockvine.testkit.internal.chaos;

import static java.time.Duration.ofMillis;

import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Text;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * How one run went.
 *
 * @param trace a hash of every event and message, in the simulator
 */
public record RunOutcome(
        long seed,
        List<Injection> faults,
        long millis,
        long height,
        long trace,
        @Nullable Throwable failure) {
    /** A fault that took place. */
    public record Injection(int number, String description, long fromMillis, long toMillis) {
        @Override
        public String toString() {
            return number + ". " + Durations.format(ofMillis(fromMillis)) + " to "
                    + Durations.format(ofMillis(toMillis)) + ": " + description;
        }
    }

    /** What went wrong, or nothing. */
    public String cause() {
        return failure == null ? "" : failure instanceof AssertionError ? Text.cause(failure) : failure.toString();
    }

    /** The same for two runs that fail in the same way: the invariant, or else the place of the throw. */
    public String kind() {
        if (failure instanceof InvariantViolation breach) {
            return breach.invariant();
        }
        return failure == null
                ? ""
                : failure.getClass().getName() + " at "
                        + Arrays.stream(failure.getStackTrace())
                                .filter(frame -> !frame.getClassName()
                                        .matches("(java|jdk|org\\.(junit|assertj|opentest4j))\\..*"))
                                .findFirst()
                                .map(Object::toString)
                                .orElse("");
    }

    /** The numbers of the faults, as {@link ScenarioRun#parseFaults} reads them. */
    public String faultNumbers() {
        return faults.isEmpty()
                ? ScenarioRun.NO_FAULTS
                : faults.stream().map(fault -> Integer.toString(fault.number)).collect(Collectors.joining(","));
    }

    /** For a run that failed. */
    public String report(String replay) {
        return "Seed " + seed + " fails after " + Durations.format(ofMillis(millis)) + ": " + cause() + "\n"
                + (faults.isEmpty() ? "It needs no fault.\n" : "It takes these faults:\n")
                + faults.stream().map(fault -> "  " + fault + "\n").collect(Collectors.joining())
                + "Replay: " + replay;
    }
}
