package dev.blockvine.channel.internal;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.BlockIntake.Origin;
import dev.blockvine.ledger.internal.BlockIntake.Route;
import dev.blockvine.ledger.internal.BlockIntake.Verdict;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.Organisation;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.LongStream;
import org.hyperledger.fabric.protos.common.Block;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CommitPathTest {
    private static final Origin PARENT = new Origin(Route.RELAY, "parent");
    private static final Origin OTHER = new Origin(Route.PUSH, "other");

    private final ChannelLifecycle lifecycle = new ChannelLifecycle("main");
    private final List<String> events = new ArrayList<>();
    private SimNet net;
    private SimOrg org;
    private SimChannel channel;
    private Ledger ledger;
    private ByteBudget budget;
    private CommitPath commits;

    private void start(long seed, long budgetBytes) {
        net = new SimNet(seed);
        net.addOrderers(1);
        org = net.addOrg("org1", 1);
        channel = net.addChannel("main", org);
        NodeRuntime runtime = org.member(0).host().boot();
        ledger = channel.ledgerAt(1, runtime, 0);
        budget = new ByteBudget(budgetBytes);
        commits = new CommitPath(runtime, ledger, channel.tipAt(1), budget, lifecycle, config -> events.add("config"));
        commits.addListener((block, origin) -> events.add("block " + block.number()));
        commits.start();
    }

    /** Offers a block to the commit path, and returns a list that will receive the verdict on that block. */
    private List<Verdict> offer(long number, ByteString block, Origin origin) {
        List<Verdict> verdicts = new ArrayList<>();
        commits.offer(number, block, origin, verdicts::add);
        return verdicts;
    }

    private List<Verdict> offer(long number, Origin origin) {
        return offer(number, channel.block(number).bytes(), origin);
    }

    private void settle() {
        net.sim().run(ofSeconds(1));
    }

    @ParameterizedTest
    @ValueSource(longs = {1, 2, 3, 4, 5})
    void twoCopiesInAnyOrderAreCommittedOnceAndInOrder(long seed) {
        start(seed, 1 << 20);
        channel.order(20, 100);
        Map<Long, List<Verdict>> verdicts = new TreeMap<>();
        List<Long> numbers = LongStream.rangeClosed(1, 20).boxed().toList();
        for (Origin origin : List.of(PARENT, OTHER)) {
            for (long number : Randoms.sample(numbers, 20, net.sim().random())) {
                commits.offer(
                        number,
                        channel.block(number).bytes(),
                        origin,
                        verdicts.computeIfAbsent(number, first -> new ArrayList<>())::add);
            }
        }
        settle();
        assertThat(events)
                .isEqualTo(numbers.stream().map(number -> "block " + number).toList());
        assertThat(verdicts.values())
                .allSatisfy(both -> assertThat(both).containsExactlyInAnyOrder(Verdict.COMMITTED, Verdict.DUPLICATE));
        assertThat(ledger.lastHash()).isEqualTo(channel.block(20).hash());
        assertThat(budget.used()).isZero();
        assertThat(commits.bytesReceived()).isEqualTo(2 * commits.bytesCommitted());
    }

    @Test
    void aFalseBlockIsRefusedAndDoesNotShutOutTheTrueOne() throws IOException {
        start(1, 1 << 20);
        channel.order(2, 100);
        Block genuine = Block.parseFrom(channel.block(1).bytes());
        Block.Builder otherData = genuine.toBuilder();
        otherData.getDataBuilder().addData(channel.chain().filler(10));
        Block.Builder unsigned = genuine.toBuilder();
        unsigned.getMetadataBuilder().setMetadata(0, ByteString.EMPTY);
        for (ByteString forged : List.of(
                otherData.build().toByteString(),
                unsigned.build().toByteString(),
                channel.block(2).bytes(),
                ByteString.copyFromUtf8("junk"))) {
            List<Verdict> verdict = offer(1, forged, OTHER);
            settle();
            assertThat(verdict).containsExactly(Verdict.REFUSED);
        }
        assertThat(commits.holds(1)).isFalse();
        List<Verdict> verdict = offer(1, PARENT);
        settle();
        assertThat(verdict).containsExactly(Verdict.COMMITTED);
    }

    @Test
    void aBlockIsCommittedOnlyWhenItIsDurable() {
        start(1, 1 << 20);
        channel.order(1, 100);
        List<Verdict> verdict = offer(1, PARENT);
        net.sim().runUntil("the block verifies", ofSeconds(1), () -> commits.next() == 2);
        assertThat(ledger.height()).isEqualTo(1);
        assertThat(verdict).isEmpty();
        net.sim().runUntil("a verdict", ofSeconds(1), () -> !verdict.isEmpty());
        assertThat(ledger.height()).isEqualTo(2);
    }

    @Test
    void aBlockThatVerifiedEarlyIsRefusedIfAConfigBlockRevokesItsSigner() {
        start(1, 1 << 20);
        SigningIdentity revoked = net.ordering().enrol("soon revoked", Organisation.ORDERER);
        channel.reconfigure(plan -> net.ordering().revoke(revoked, plan));
        channel.chain().setOrderer(revoked);
        ByteString signedByRevoked = channel.chain().seal(channel.chain().configDraft(2));
        List<Verdict> early = offer(2, signedByRevoked, PARENT);
        settle();
        assertThat(commits.holds(2)).isTrue();
        offer(1, PARENT);
        settle();
        assertThat(early).containsExactly(Verdict.REFUSED);
        assertThat(events).containsExactly("config", "block 1");
    }

    @Test
    void aFullBudgetDefersBlocksAheadButNeverTheNextOne() {
        start(1, 10_000);
        channel.order(3, 20_000);
        List<Verdict> ahead = offer(3, PARENT);
        List<Verdict> next = offer(1, OTHER);
        settle();
        assertThat(ahead).containsExactly(Verdict.DEFERRED);
        assertThat(next).containsExactly(Verdict.COMMITTED);
        assertThat(budget.used()).isZero();
    }

    @Test
    void aNumberTooFarAheadIsDeferredAndANegativeOneRefused() {
        start(1, 1 << 20);
        channel.order(1, 100);
        List<Verdict> far = offer(CommitPath.MAX_AHEAD + 2, channel.block(1).bytes(), PARENT);
        List<Verdict> negative = offer(-1, channel.block(1).bytes(), PARENT);
        settle();
        assertThat(far).containsExactly(Verdict.DEFERRED);
        assertThat(negative).containsExactly(Verdict.REFUSED);
    }

    @Test
    void aHaltGivesBackTheWaitingBlocksAndTakesNoMore() {
        start(1, 1 << 20);
        channel.order(2, 100);
        List<Verdict> waiting = offer(2, PARENT);
        settle();
        lifecycle.halt("the test says so", "Do nothing");
        List<Verdict> later = offer(1, PARENT);
        settle();
        assertThat(waiting).containsExactly(Verdict.DEFERRED);
        assertThat(later).containsExactly(Verdict.DEFERRED);
        assertThat(ledger.height()).isEqualTo(1);
        assertThat(budget.used()).isZero();
    }
}
