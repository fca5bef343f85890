package dev.blockvine.it.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.LedgerBlock;
import java.util.List;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.junit.jupiter.api.Test;

/**
 * The tests that every consensus engine must pass. Throughout, an audit of every delivered block checks that the nodes
 * agree, that the blocks form a chain, and that no transaction is made up or repeated.
 */
abstract class ConsensusContract {
    /** Returns a rig whose nodes are all running. Other tests may have used it before. */
    abstract OrderingRig rig();

    private static int any(OrderingRig rig) {
        return rig.random().nextInt(rig.size());
    }

    private static Stream<LedgerBlock> blocksFrom(OrderingRig rig, long first) {
        return LongStream.range(first, rig.chain().tip().height()).mapToObj(rig.chain()::block);
    }

    @Test
    void whatIsSentToAnyNodeIsOrderedInItsClientsOrder() {
        OrderingRig rig = rig();
        long first = rig.chain().tip().height();
        List<ByteString> sent = rig.transactions(200, 100);
        rig.broadcast(any(rig), sent);
        rig.awaitOrdered(sent, rig.all(), ofSeconds(2));
        assertThat(blocksFrom(rig, first).flatMap(block -> block.items().stream()))
                .containsExactlyElementsOf(sent);
    }

    @Test
    void whatIsSentToEveryNodeIsOrderedOnceAlsoAcrossARestartOfAll() {
        OrderingRig rig = rig();
        List<ByteString> sent = rig.transactions(20, 100);
        for (int life = 0; life < 2; life++) {
            if (life > 0) {
                rig.crash(rig.all());
                rig.start(rig.all());
            }
            List<List<BroadcastResponse>> answers =
                    rig.all().stream().map(node -> rig.broadcast(node, sent)).toList();
            rig.await("all answers", ofSeconds(5), () -> answers.stream().allMatch(list -> list.size() == sent.size()));
            assertThat(answers.stream().flatMap(List::stream)).allMatch(answer -> answer.getStatus() == Status.SUCCESS);
            rig.awaitOrdered(sent, rig.all(), ofSeconds(5));
        }
        // Order one more transaction through each node. Any duplicate of an earlier transaction would be ordered before
        // these, so the audit would see it.
        rig.all().forEach(node -> rig.order(1, 10, node, rig.all()));
    }

    @Test
    void noDeliveredBlockIsLostOrChangedWhenTheLeaderOrTheBrokerCrashesUnderLoad() {
        OrderingRig rig = rig();
        int victim = rig.leader().orElse(any(rig));
        int entry = (victim + 1) % rig.size();
        List<Integer> survivors =
                rig.all().stream().filter(node -> node != victim).toList();
        List<ByteString> first = beginLoad(rig, entry);
        rig.crash(List.of(victim));
        if (!survivors.isEmpty()) {
            rig.awaitOrdered(first, survivors, ofSeconds(30));
        }
        rig.start(List.of(victim));

        List<ByteString> second = beginLoad(rig, victim);
        Runnable restart = rig.crashBroker();
        List<ByteString> meanwhile = rig.transactions(5, 100);
        rig.broadcast(entry, meanwhile);
        restart.run();
        rig.awaitOrdered(Stream.concat(second.stream(), meanwhile.stream()).toList(), rig.all(), ofSeconds(30));
    }

    /** Sends many transactions to the node, and returns them once the first is in a block. */
    private static List<ByteString> beginLoad(OrderingRig rig, int node) {
        List<ByteString> sent = rig.transactions(300, 10_000);
        rig.broadcast(node, sent);
        rig.await("the first block", ofSeconds(30), () -> rig.chain().isOrdered(sent.get(0)));
        return sent;
    }

    @Test
    void anUpdateTakesABlockOfItsOwnAndGovernsWhatFollows() {
        OrderingRig rig = rig();
        long first = rig.chain().tip().height();
        ByteString update = rig.update(plan -> plan.setBatch(7, 1 << 20, 1 << 20, ofMinutes(1)));
        ByteString rival = rig.update(plan -> plan.setBatch(9, 1 << 20, 1 << 20, ofMinutes(1)));
        List<ByteString> after = rig.transactions(14, 10);
        int entry = any(rig);
        rig.broadcast(
                entry,
                Stream.concat(Stream.of(rig.transaction(10), update), after.stream())
                        .toList());
        rig.awaitOrdered(after, rig.all(), ofSeconds(5));
        assertThat(blocksFrom(rig, first).map(block -> block.items().size())).containsExactly(1, 1, 7, 7);

        List<BroadcastResponse> answers = rig.broadcast(entry, List.of(update, rival));
        rig.await("both answers", ofSeconds(1), () -> answers.size() == 2);
        assertThat(answers)
                .extracting(BroadcastResponse::getStatus)
                .containsExactly(Status.SUCCESS, Status.BAD_REQUEST);
        assertThat(answers.get(1).getInfo()).contains("BatchSize", "version");

        List<ByteString> back = List.of(rig.update(plan -> plan.setBatch(3, 2 << 20, 10 << 20, ofMillis(50))));
        rig.broadcast(any(rig), back);
        rig.awaitOrdered(back, rig.all(), ofSeconds(5));
    }
}
