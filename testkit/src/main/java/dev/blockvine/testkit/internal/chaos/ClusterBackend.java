package dev.blockvine.testkit.internal.chaos;

import static java.time.Duration.ofMillis;

import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.util.List;
import java.util.function.BooleanSupplier;

/** Where a story's nodes run. */
interface ClusterBackend extends AutoCloseable {
    String CHANNEL = NetworkPlan.DEFAULT_CHANNEL;
    int BATCH_COUNT = 10;
    Duration BATCH_TIMEOUT = ofMillis(100);

    /** The story's timers and invariants. */
    Simulation clock();

    /** None of them has been started. */
    List<? extends NodeHandle> actors();

    /** The runtime of the test's client, which no fault touches. Its loop may be another thread. */
    NodeRuntime client();

    SigningIdentity user();

    /** Just after the genesis block. */
    ChainTip origin();

    /** Hands a task from the client's loop to the story. */
    void post(Runnable task);

    /** Lets time pass, for that long or until {@code stop} holds, and tells whether it does. */
    boolean advance(Duration duration, BooleanSupplier stop);

    @Override
    void close();
}
