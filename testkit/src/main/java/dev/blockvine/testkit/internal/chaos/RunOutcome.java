package dev.blockvine.testkit.internal.chaos;

import static java.time.Duration.ofMillis;

import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Text;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The result of one run of a scenario.
 *
 * @param trace a hash of every event and message of a simulated run, which is equal for identical runs
 */
public record RunOutcome(
        long seed,
        List<Injection> faults,
        long millis,
        long height,
        long trace,
        @Nullable Throwable failure) {
    /** A fault that was injected, with the times at which it began and ended. */
    public record Injection(int number, String description, long fromMillis, long toMillis) {
        @Override
        public String toString() {
            return number + ". " + Durations.format(ofMillis(fromMillis)) + " to "
                    + Durations.format(ofMillis(toMillis)) + ": " + description;
        }
    }

    /** Returns what went wrong, or an empty string if the run passed. */
    public String cause() {
        return failure == null ? "" : failure instanceof AssertionError ? Text.cause(failure) : failure.toString();
    }

    /**
     * Returns a text that is equal for two runs that fail in the same way. The text is the broken invariant's name, or
     * else the exception's class and the place where it was thrown.
     */
    public String kind() {
        if (failure instanceof InvariantViolation violation) {
            return violation.invariant();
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

    /** Returns the numbers of the faults, in the form that {@link ScenarioRun#parseFaults} reads. */
    public String faultNumbers() {
        return faults.isEmpty()
                ? ScenarioRun.NO_FAULTS
                : faults.stream().map(fault -> Integer.toString(fault.number)).collect(Collectors.joining(","));
    }

    /** Returns the report of a failed run, which ends with {@code replay}, the command that repeats the run. */
    public String report(String replay) {
        return "Seed " + seed + " fails after " + Durations.format(ofMillis(millis)) + ": " + cause() + "\n"
                + (faults.isEmpty() ? "It needs no fault.\n" : "It takes these faults:\n")
                + faults.stream().map(fault -> "  " + fault + "\n").collect(Collectors.joining())
                + "Replay: " + replay;
    }
}
