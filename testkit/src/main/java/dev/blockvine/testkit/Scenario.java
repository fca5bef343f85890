package dev.blockvine.testkit;

import dev.blockvine.node.Replication;
import java.util.random.RandomGenerator;

/** Declares the network of one run. Unless told otherwise, it has four orderers, and organisations of four and two peers. */
public interface Scenario {
    /** From 1 to 8. One orderer runs the solo engine, and more run BFT. They are named {@code orderer0} and so on. */
    Scenario orderers(int count);

    /** How many peers {@code org1}, {@code org2} and so on have; at most 200 in all. They are named like {@code peer0.org1}. */
    Scenario organisations(int... peers);

    /** Runs an application beside each peer. The factory is called at each start of a peer. */
    Scenario application(PeerApplication.Factory factory);

    /**
     * Runs a replicated application inside each peer, in the simulator only. All peers share the application and its codec, which
     * must therefore keep nothing outside the state. An {@code IOException} from them is survived; anything else fails the test, and
     * so does a state that differs from another peer's.
     */
    Scenario replicate(Replication<?> replication);

    /** For the story's own choices. It gives the same values for a seed, whatever happens in the network. */
    RandomGenerator random();

    /** Starts every node, and returns when a first block has reached them all. May be called once. */
    Cluster start();
}
