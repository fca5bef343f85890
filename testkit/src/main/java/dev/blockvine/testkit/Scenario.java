package dev.blockvine.testkit;

import dev.blockvine.node.Replication;
import java.util.random.RandomGenerator;

/**
 * Declares the network for one run of a {@link ChaosTest}. Call the methods that declare nodes and applications first,
 * and then {@link #start}; after that they throw {@link IllegalStateException}. By default the network has four
 * orderers, and two organisations with four and two peers.
 */
public interface Scenario {
    /**
     * Sets the number of orderers, which are named {@code orderer0}, {@code orderer1} and so on. A single orderer runs
     * the solo engine, and several run BFT.
     *
     * @throws IllegalArgumentException unless {@code count} is from 1 to 8
     */
    Scenario orderers(int count);

    /**
     * Sets the number of peers in {@code org1}, {@code org2} and so on. Peers are named like {@code peer0.org1}.
     *
     * @throws IllegalArgumentException if there is no organisation, one has no peer, or there are more than 200 peers
     *     in all
     */
    Scenario organisations(int... peers);

    /**
     * Runs an application beside each peer, and delivers that peer's blocks to it. The factory is called each time that
     * a peer starts, and after the application has thrown an {@code IOException}.
     */
    Scenario application(PeerApplication.Factory factory);

    /**
     * Runs a replicated application inside each peer. All peers share one application object and one codec, so these
     * two objects must keep no data outside the state. A peer survives an {@code IOException} from either. Any other
     * exception fails the test, and so does a state that differs from another peer's.
     *
     * @throws UnsupportedOperationException if the test runs real processes
     */
    Scenario replicate(Replication<?> replication);

    /**
     * Returns the source for the test's own random choices. For a given seed it yields the same values whatever happens
     * in the network, so a failure can be replayed, also with some of its faults left out.
     */
    RandomGenerator random();

    /**
     * Starts every node, and returns the cluster once a first block has reached them all.
     *
     * @throws IllegalStateException if the scenario has already been started
     */
    Cluster start();
}
