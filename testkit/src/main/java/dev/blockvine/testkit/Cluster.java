package dev.blockvine.testkit;

import java.time.Duration;
import java.util.List;
import java.util.function.BooleanSupplier;

/**
 * A running network with one channel. Time passes only in {@link #run}, {@link #runUntil}, {@link #leader} and {@link #settle}.
 * They throw an {@link AssertionError} as soon as an invariant breaks. These are always checked:
 *
 * <ul>
 *   <li>every block that any node delivers is the chain's, and is properly signed;
 *   <li>a node delivers blocks without a gap, and none twice;
 *   <li>after a crash, a node still has every block that it had reported;
 *   <li>no node fails by itself;
 *   <li>in the simulator, a peer stays within its memory budgets, and nothing of the channel reaches a peer outside it.
 * </ul>
 */
public interface Cluster {
    /** The name with which {@link #leader} finds the orderers' leader. */
    String ORDERING = "ordering";

    /** The orderers, and then the peers. */
    List<Node> nodes();

    /** Those of one organisation, or of {@link #ORDERING}. */
    List<Node> nodes(String organisation);

    /** @throws IllegalArgumentException if no node has that name */
    Node node(String name);

    /** Runs until exactly one node of the organisation leads, for at most three minutes, and returns that node. */
    Node leader(String organisation);

    /** Sends a transaction with this data to every orderer. It is lost if none takes it, or all that took it crash. */
    void submit(byte[] data);

    /** Submits transactions of random bytes at an even pace, in the place of any earlier load. A rate of 0 stops that. */
    void load(double perSecond, int bytes);

    /** Begins a fault, which lasts until {@link #heal}. */
    void inject(Fault fault);

    /** Begins a fault, which ends by itself. */
    void inject(Fault fault, Duration lasting);

    /** Ends every fault. */
    void heal();

    void run(Duration duration);

    /** Runs until {@code reached} holds, and returns how long that took. It fails if that is longer than {@code limit}. */
    Duration runUntil(String goal, Duration limit, BooleanSupplier reached);

    /** Adds an invariant, which is checked after every event. */
    void always(String name, BooleanSupplier holds);

    /**
     * Ends the faults and the load. Within three minutes a new transaction must then be ordered, every node must have every block,
     * each organisation must have one leader, no block may be left in a buffer, and all replicated applications must have equal states.
     */
    void settle();

    /** The number of blocks in the longest chain that any node has delivered. */
    long height();

    /** Since the network was started. */
    Duration elapsed();
}
