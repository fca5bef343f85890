package dev.blockvine.runtime.internal;

import java.util.random.RandomGenerator;

/** One node's world. Code that takes time, chance, network and disk from here alone replays from a seed. */
public interface NodeRuntime {
    EventLoop loop();

    /** For use on the loop. */
    RandomGenerator random();

    /** For hashing and signatures. */
    Workers cpu();

    /** For work that waits on the {@link #disk()}. */
    Workers io();

    /** For users' code, which may wait for ever without holding up another job. Whatever it throws is an expected outcome. */
    Workers userCode();

    Network network();

    Disk disk();

    Refusals refusals();

    Failures failures();
}
