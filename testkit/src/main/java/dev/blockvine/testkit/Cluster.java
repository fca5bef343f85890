package dev.blockvine.testkit;

import java.time.Duration;
import java.util.List;
import java.util.function.BooleanSupplier;

/**
 * A running network of orderers and peers on one channel, as {@link Scenario#start} returns it. Use it only on the test's
 * thread. The testkit stops the network when the test method ends.
 *
 * <p>Simulated time passes only in {@link #run}, {@link #runUntil}, {@link #leader} and {@link #settle}. These methods throw
 * an {@link AssertionError} as soon as an invariant breaks. {@link #always} adds invariants to these built-in ones:
 *
 * <ul>
 *   <li>every block that any node delivers belongs to one agreed chain, and is properly signed;
 *   <li>a node delivers blocks without a gap, and none twice;
 *   <li>after a crash, a node still has every block that it had reported;
 *   <li>no node fails unless a fault causes it;
 *   <li>in the simulator, a peer stays within its memory budgets, and nothing of the channel reaches a peer outside it.
 * </ul>
 */
public interface Cluster {
    /**
     * The organisation name that stands for the orderers, in {@link #nodes(String)}, {@link #leader} and
     * {@link Node#organisation}.
     */
    String ORDERING = "ordering";

    /** Returns all nodes, running or not: first the orderers, and then the peers. */
    List<Node> nodes();

    /**
     * Returns the peers of one organisation, such as {@code org1}, or the orderers for {@link #ORDERING}.
     *
     * @throws IllegalArgumentException if there is no such organisation
     */
    List<Node> nodes(String organisation);

    /**
     * Returns the node with the given name, such as {@code orderer0} or {@code peer0.org1}.
     *
     * @throws IllegalArgumentException if no node has that name
     */
    Node node(String name);

    /**
     * Runs the network until exactly one node of the organisation leads, and returns that node. An organisation's
     * leader is the peer that pulls blocks from the orderers. For {@link #ORDERING}, the leader is the orderer that
     * proposes blocks.
     *
     * @throws AssertionError if that takes more than three minutes
     * @throws IllegalArgumentException if there is no such organisation
     */
    Node leader(String organisation);

    /**
     * Sends a transaction with the given data to every orderer, and returns without waiting for it to be ordered. The
     * transaction is not sent again, so it is lost if no orderer accepts it, or if all that accepted it crash.
     *
     * @throws IllegalArgumentException if the data is larger than 8 MiB
     */
    void submit(byte[] data);

    /**
     * Submits transactions of random bytes at an even rate whenever the network runs. This replaces any earlier load.
     *
     * @param perSecond the transactions per second, from 0.0001 to 10,000, or 0 to stop the load
     * @param bytes the size of each transaction's data, at most 8 MiB
     * @throws IllegalArgumentException if an argument is out of range
     */
    void load(double perSecond, int bytes);

    /** Begins a fault now. It lasts until {@link #heal} or {@link #settle} is called. */
    void inject(Fault fault);

    /**
     * Begins a fault now. It ends once the network has run for {@code lasting}, or earlier if {@link #heal} or
     * {@link #settle} is called.
     */
    void inject(Fault fault, Duration lasting);

    /**
     * Ends every fault that is in effect, newest first. Crashed nodes restart. This does not wait for the network to
     * recover; {@link #settle} does.
     */
    void heal();

    /** Runs the network for {@code duration}, checking the invariants throughout. */
    void run(Duration duration);

    /**
     * Runs the network until {@code reached} returns true, and returns how long that took.
     *
     * @param goal a few words that name the condition in the failure message
     * @throws AssertionError if the condition is still false after {@code limit}
     */
    Duration runUntil(String goal, Duration limit, BooleanSupplier reached);

    /**
     * Adds an invariant, which is checked after every event for the rest of the run. If {@code holds} returns false,
     * the method that is running the network throws an {@link AssertionError} that quotes {@code name}.
     */
    void always(String name, BooleanSupplier holds);

    /**
     * Ends all faults and the load, and runs the network until it has recovered. It has recovered when a new
     * transaction has been ordered, every node has every block, each organisation has one leader, and no block is left
     * in a buffer. All replicated applications must then have equal states.
     *
     * @throws AssertionError if the network has not recovered within three minutes, or if the states differ
     */
    void settle();

    /** Returns the number of blocks in the longest chain that any node has delivered, including the genesis block. */
    long height();

    /** Returns the time since the network was started. In the simulator, this is simulated time. */
    Duration elapsed();
}
