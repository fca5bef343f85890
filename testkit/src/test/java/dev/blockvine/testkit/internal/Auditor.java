package dev.blockvine.testkit.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.Vote;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.trust.internal.OrderingConfig;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Reads what the correct replicas send. It finds a fork as soon as the faulty ones could assemble it from
 * those signatures and their own, whether or not anyone commits it, and it finds a replica that contradicts itself.
 */
final class Auditor {
    private final int correctSignersNeeded;
    private final Map<List<Object>, ByteString> prepared = new HashMap<>();
    private final Map<List<Object>, Set<Host>> endorsers = new HashMap<>();
    private final Map<Long, ByteString> provable = new HashMap<>();

    private final Map<List<Object>, Long> left = new HashMap<>();

    Auditor(int members, int faulty) {
        this.correctSignersNeeded = OrderingConfig.quorumOf(members) - faulty;
    }

    void watch(TestCluster cluster, List<TestReplica> correct) {
        for (TestReplica replica : correct) {
            Tap.install(replica, () -> new Tap() {
                private long startHeight = -1;

                @Override
                void send(int to, PbftMessage message) {
                    startHeight = startHeight < 0 ? context.height() : startHeight;
                    if (message.hasPrepare() || message.hasCommit() || message.hasViewChange()) {
                        check(replica.host(), cluster.block(startHeight - 1).lastConfig(), message);
                    }
                    super.send(to, message);
                }
            });
        }
    }

    private void check(Host from, long epoch, PbftMessage message) {
        List<Object> replica = List.of(from, epoch);
        Vote vote = message.hasCommit() ? message.getCommit() : message.getPrepare();
        if (message.hasPrepare() || message.hasCommit()) {
            require(vote.getView() >= left.getOrDefault(replica, 0L), from + " votes in a view that it has left");
            require(
                    prepared.computeIfAbsent(List.of(replica, vote.getView(), vote.getNumber()), key -> vote.getHash())
                            .equals(vote.getHash()),
                    from + " votes for two blocks " + vote.getNumber());
        }
        if (message.hasCommit()) {

            Set<Host> signers =
                    endorsers.computeIfAbsent(List.of(vote.getView(), vote.getHash()), key -> new HashSet<>());
            signers.add(from);
            require(
                    signers.size() < correctSignersNeeded
                            || provable.computeIfAbsent(vote.getNumber(), number -> vote.getHash())
                                    .equals(vote.getHash()),
                    "Fork: two blocks " + vote.getNumber() + " can be proven");
        }
        if (message.hasViewChange()) {
            left.merge(replica, message.getViewChange().getView(), Math::max);
        }
    }

    private static void require(boolean holds, String otherwise) {
        if (!holds) {
            throw new AssertionError(otherwise);
        }
    }
}
