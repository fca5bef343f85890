package dev.blockvine.testkit;

import dev.blockvine.testkit.internal.chaos.ChaosExtension;
import java.lang.annotation.Documented;
import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;
import org.junit.jupiter.api.TestTemplate;
import org.junit.jupiter.api.extension.ExtendWith;

/**
 * Runs a test method once for each seed, with a new {@link Scenario} as its parameter.
 *
 * <p>When a simulated run fails, the method is called again, up to 100 times, with some of its faults left out, to find a few
 * that still make it fail in the same way. So it must take all its state from the scenario: {@code @BeforeEach} does not run
 * again. The failure names the seed, those faults, and the command that replays them.
 *
 * <p>The system property {@code blockvine.seed} selects one seed, {@code blockvine.faults} the faults of that run by their
 * numbers, and {@code blockvine.seeds} raises the number of seeds for simulated tests.
 */
@Documented
@Target(ElementType.METHOD)
@Retention(RetentionPolicy.RUNTIME)
@TestTemplate
@ExtendWith(ChaosExtension.class)
public @interface ChaosTest {
    /** How many seeds to run, from 1 up. */
    int seeds() default 3;

    /**
     * True to run every node as a process on loopback, in real time, behind proxies. That needs {@code blockvine-cli} on the class
     * path. A seed then fixes the story's choices, but not the timing, and faults are not shrunk.
     */
    boolean realProcesses() default false;
}
