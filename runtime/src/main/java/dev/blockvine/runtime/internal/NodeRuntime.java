package dev.blockvine.runtime.internal;

import java.util.random.RandomGenerator;

/**
 * Gives a node its time, randomness, threads, network and disk. Code that gets all of these only through this interface can be replayed
 * from a seed in the simulator.
 */
public interface NodeRuntime {
    EventLoop loop();

    /** Returns the node's random generator, which is for use on the loop. */
    RandomGenerator random();

    /** Returns the workers for hashing and signatures. */
    Workers cpu();

    /** Returns the workers for jobs that wait on the {@link #disk()}. */
    Workers io();

    /**
     * Returns the workers for user code, which may block for ever without holding up another job. Whatever user code
     * throws is an expected outcome, and not a bug in Blockvine.
     */
    Workers userCode();

    Network network();

    Disk disk();

    Refusals refusals();

    Failures failures();
}
