package dev.blockvine.it.internal;

import static java.time.Duration.ofSeconds;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.blockvine.scenarios.internal.orderers.ChainAudit;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import java.time.Duration;
import java.util.List;
import java.util.OptionalInt;
import java.util.function.BooleanSupplier;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;

/**
 * An ordering service and a client for tests, in the simulator or on sockets. Nodes are numbered from 0. At first, the
 * channel cuts a block at three transactions or after 50 ms.
 */
interface OrderingRig {
    /**
     * Returns the audit, which sees every block that any node delivers. {@link #await} throws any violation that the
     * audit finds.
     */
    ChainAudit chain();

    int size();

    RandomGenerator random();

    ByteString transaction(int bytes);

    ByteString update(ChannelPlan.Edit edit);

    /** Sends the envelopes on a new stream, and returns a list that fills with the answers as they arrive. */
    List<BroadcastResponse> broadcast(int node, List<ByteString> envelopes);

    /**
     * Crashes the nodes without warning, and checks that every block that they have delivered is still on their disks.
     */
    void crash(List<Integer> nodes);

    void start(List<Integer> nodes);

    /** Crashes the engine's broker, if it has one. Running the result starts the broker again. */
    default Runnable crashBroker() {
        return () -> {};
    }

    /** Returns the node that leads, or nothing if there is no leader. */
    OptionalInt leader();

    /** Returns how many blocks the node has delivered. */
    long height(int node);

    /**
     * Waits until the goal is reached. {@code limit} applies in the simulator. A rig of real nodes waits much longer
     * than {@code limit}.
     */
    void await(String goal, Duration limit, BooleanSupplier reached);

    default List<Integer> all() {
        return IntStream.range(0, size()).boxed().toList();
    }

    default List<ByteString> transactions(int count, int bytes) {
        return Stream.generate(() -> transaction(bytes)).limit(count).toList();
    }

    /** Waits until the envelopes are in blocks, and the given nodes have the whole chain. */
    default void awaitOrdered(List<ByteString> envelopes, List<Integer> nodes, Duration limit) {
        await(
                envelopes.size() + " transactions ordered on " + nodes,
                limit,
                () -> nodes.stream()
                                .allMatch(node -> height(node) == chain().tip().height())
                        && envelopes.stream().allMatch(chain()::isOrdered));
    }

    /** Sends transactions to the node {@code through}, and waits until the given nodes have them. */
    default void order(int count, int bytes, int through, List<Integer> nodes) {
        List<ByteString> sent = transactions(count, bytes);
        broadcast(through, sent);
        awaitOrdered(sent, nodes, ofSeconds(30));
    }
}
