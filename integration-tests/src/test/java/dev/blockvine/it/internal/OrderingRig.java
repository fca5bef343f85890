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

/** An ordering service and a client, in the simulator or on sockets. Nodes are numbered from 0. Blocks begin at three transactions or 50 ms. */
interface OrderingRig {
    /** It sees every block that any node delivers, and {@link #await} throws what it finds. */
    ChainAudit chain();

    int size();

    RandomGenerator random();

    ByteString transaction(int bytes);

    ByteString update(ChannelPlan.Edit edit);

    /** Sends the envelopes on a new stream. The list fills with the answers. */
    List<BroadcastResponse> broadcast(int node, List<ByteString> envelopes);

    /** Without warning. What the nodes have delivered must still be on their disks. */
    void crash(List<Integer> nodes);

    void start(List<Integer> nodes);

    /** Crashes what the engine has besides its orderers, until the result is run. */
    default Runnable crashBroker() {
        return () -> {};
    }

    /** Empty if it has none. */
    OptionalInt leader();

    /** Of the blocks that it has delivered. */
    long height(int node);

    /** @param limit in simulated time; real nodes get much longer */
    void await(String goal, Duration limit, BooleanSupplier reached);

    default List<Integer> all() {
        return IntStream.range(0, size()).boxed().toList();
    }

    default List<ByteString> transactions(int count, int bytes) {
        return Stream.generate(() -> transaction(bytes)).limit(count).toList();
    }

    /** Until they are in blocks, and those nodes have the whole chain. */
    default void awaitOrdered(List<ByteString> envelopes, List<Integer> nodes, Duration limit) {
        await(
                envelopes.size() + " transactions ordered on " + nodes,
                limit,
                () -> nodes.stream()
                                .allMatch(node -> height(node) == chain().tip().height())
                        && envelopes.stream().allMatch(chain()::isOrdered));
    }

    /** Sends transactions to one node, and waits until those nodes have them. */
    default void order(int count, int bytes, int through, List<Integer> nodes) {
        List<ByteString> sent = transactions(count, bytes);
        broadcast(through, sent);
        awaitOrdered(sent, nodes, ofSeconds(30));
    }
}
