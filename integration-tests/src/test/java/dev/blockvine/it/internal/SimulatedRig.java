package dev.blockvine.it.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.bft.internal.PbftProvider;
import dev.blockvine.ordering.internal.SoloProvider;
import dev.blockvine.scenarios.internal.orderers.ChainAudit;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.scenarios.internal.orderers.TestReplica;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import java.time.Duration;
import java.util.List;
import java.util.OptionalInt;
import java.util.function.BooleanSupplier;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;

/** Runs real orderers in the simulator. For Raft and Kafka, a model takes the place of the shared log. */
record SimulatedRig(RealOrderers cluster) implements OrderingRig {
    static SimulatedRig start(String type, long seed) {
        int size = type.equals(SoloProvider.TYPE) ? 1 : type.equals(PbftProvider.TYPE) ? 4 : 3;
        SimulatedRig rig = new SimulatedRig(new RealOrderers(new SimNet(seed), type, size, plan -> {}));
        rig.start(rig.all());
        rig.cluster.order(rig.cluster.replica(1), ofSeconds(5));
        return rig;
    }

    TestReplica node(int node) {
        return cluster.replicas().get(node);
    }

    @Override
    public ChainAudit chain() {
        return cluster.chain();
    }

    @Override
    public int size() {
        return cluster.replicas().size();
    }

    @Override
    public RandomGenerator random() {
        return cluster.sim().random();
    }

    @Override
    public ByteString transaction(int bytes) {
        return cluster.transaction(bytes);
    }

    @Override
    public ByteString update(ChannelPlan.Edit edit) {
        return cluster.update(edit);
    }

    @Override
    public List<BroadcastResponse> broadcast(int node, List<ByteString> envelopes) {
        return node(node).broadcast(envelopes);
    }

    @Override
    public void crash(List<Integer> nodes) {
        nodes.forEach(node -> node(node).crash());
    }

    @Override
    public void start(List<Integer> nodes) {
        nodes.forEach(node -> node(node).start());
    }

    @Override
    public Runnable crashBroker() {
        Runnable up = cluster.log().takeDown();
        return () -> cluster.sim().after(ofSeconds(3), up);
    }

    @Override
    public OptionalInt leader() {
        return IntStream.range(0, size())
                .filter(node -> node(node).status().getLeading())
                .findFirst();
    }

    @Override
    public long height(int node) {
        return node(node).height();
    }

    @Override
    public void await(String goal, Duration limit, BooleanSupplier reached) {
        cluster.sim().runUntil(goal, limit, reached);
    }
}
