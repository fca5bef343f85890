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
 * Marks a JUnit test method as a chaos test. The method runs once for each seed, and takes a new {@link Scenario} as
 * its parameter. It declares a network on the scenario, starts it, and injects {@link Faults} into the resulting
 * {@link Cluster}. By default the network is simulated, so a seed always gives the same run.
 *
 * <p>When a simulated run fails, the testkit shrinks it: the method is called again, up to 100 times, with some of its
 * faults left out, to find a few that still make it fail in the same way. The method must therefore create all its
 * state itself, because {@code @BeforeEach} methods do not run again. The failure message names the seed, the remaining
 * faults, and the command that replays them.
 *
 * <p>Three system properties control the runs. {@code blockvine.seed} runs only the given seed.
 * {@code blockvine.faults} injects only the faults with the given comma-separated numbers, counted from 1 in the order
 * of injection, or none if its value is {@code none}. {@code blockvine.seeds} raises the number of seeds for simulated
 * tests.
 */
@Documented
@Target(ElementType.METHOD)
@Retention(RetentionPolicy.RUNTIME)
@TestTemplate
@ExtendWith(ChaosExtension.class)
public @interface ChaosTest {
    /** Returns how many seeds to run. The seeds are 1, 2 and so on, and there must be at least one. */
    int seeds() default 3;

    /**
     * Returns true if every node should run as a real process on loopback, in real time, with its connections going
     * through proxies that apply the network faults. This needs {@code blockvine-cli} on the class path. A seed then
     * fixes the values of {@link Scenario#random} but not the timing. A failed run is therefore not repeated with fewer
     * faults.
     */
    boolean realProcesses() default false;
}
