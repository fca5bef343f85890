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

/** Runs a scenario's nodes, either in the simulator or as real processes. */
interface ClusterBackend extends AutoCloseable {
    String CHANNEL = NetworkPlan.DEFAULT_CHANNEL;
    int BATCH_COUNT = 10;
    Duration BATCH_TIMEOUT = ofMillis(100);

    /**
     * Returns the simulation that runs the scenario's timers and checks its invariants. A backend with real processes
     * has one too.
     */
    Simulation clock();

    /** Returns all nodes. The backend does not start them. */
    List<? extends NodeHandle> nodes();

    /** Returns the runtime of the test's client, which no fault affects. Its loop may run on another thread. */
    NodeRuntime client();

    SigningIdentity user();

    /** Returns the tip of the chain just after the genesis block. */
    ChainTip origin();

    /** Hands a task from the client's loop to the scenario's thread. */
    void post(Runnable task);

    /** Lets time pass for {@code duration} or until {@code stop} returns true, and returns whether {@code stop} did. */
    boolean advance(Duration duration, BooleanSupplier stop);

    @Override
    void close();
}
