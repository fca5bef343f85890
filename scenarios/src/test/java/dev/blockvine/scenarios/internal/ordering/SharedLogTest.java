package dev.blockvine.scenarios.internal.ordering;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.LogRecord;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.scenarios.internal.orderers.TestReplica;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Seeds;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.update.ConfigUpdates;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.random.RandomGenerator;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;
import org.hyperledger.fabric.protos.common.Envelope;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Tests orderers that cut blocks from a shared log, which is simulated here. The cluster's audit finds any fork, and
 * any repeated or invented transaction.
 */
class SharedLogTest {
    private static RealOrderers start(long seed, String type) {
        RealOrderers cluster =
                new RealOrderers(new SimNet(seed), type, 3, plan -> plan.setBatch(5, 3000, 20_000, ofMillis(50)));
        cluster.replicas().forEach(TestReplica::start);
        cluster.order(cluster.replica(1), ofSeconds(5));
        return cluster;
    }

    static LongStream manySeeds() {
        return Long.getLong("blockvine.seed") != null ? Seeds.seeds() : LongStream.rangeClosed(1, Seeds.size(30, 3000));
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource("manySeeds")
    void allCutTheSameBlocksThroughCrashesOutagesRepeatsAndRivalUpdates(long seed) {
        RealOrderers cluster = start(seed, seed % 2 == 0 ? RaftConfig.TYPE : OrderingConfig.KAFKA);
        RandomGenerator random = cluster.sim().random();
        List<ByteString> earlier = new ArrayList<>();
        for (int step = 0; step < 60; step++) {
            TestReplica node = cluster.replica(1 + random.nextInt(3));
            int choice = random.nextInt(12);
            if (!node.isRunning()) {
                node.start();
            } else if (choice == 0) {
                node.host().disk().cutPowerAfter(random.nextInt(10));
            } else if (choice == 1) {
                node.host().pause(ofMillis(random.nextInt(3000)));
            } else if (choice == 2) {
                cluster.sim()
                        .after(ofMillis(random.nextInt(3000)), cluster.log().takeDown());
            } else if (choice == 3) {
                int absolute = 10_000 + step;
                node.broadcast(List.of(
                        cluster.update(plan -> plan.setBatch(1 + random.nextInt(8), 3000, absolute, ofMillis(50)))));
            } else {
                Stream.generate(() -> cluster.transaction(random.nextInt(random.nextInt(9) == 0 ? 5000 : 300)))
                        .limit(random.nextInt(12))
                        .forEach(earlier::add);
                node.broadcast(List.copyOf(earlier.subList(Math.max(0, earlier.size() - 15), earlier.size())));
            }
            cluster.sim().run(ofMillis(random.nextInt(random.nextInt(4) == 0 ? 600 : 20)));
        }
        cluster.replicas().forEach(replica -> replica.host().disk().cutPowerAfter(Long.MAX_VALUE));
        cluster.sim().run(ofSeconds(4));
        cluster.replicas().stream().filter(replica -> !replica.isRunning()).forEach(TestReplica::start);
        for (TestReplica replica : cluster.replicas()) {
            cluster.order(replica, ofSeconds(30));
            assertThat(replica.acknowledged()).filteredOn(earlier::contains).allMatch(cluster::isOrdered);
            assertThat(replica.status().getHalted()).isEmpty();
        }
    }

    @Seeded
    void whatWasAdmittedBeforeAConfigBlockIsJudgedAgainAfterIt(long seed) {
        RealOrderers cluster = start(seed, OrderingConfig.KAFKA);
        ByteString small = cluster.transaction(100);
        ByteString large = cluster.transaction(15_000);
        ByteString ofRemovedOrg = cluster.transaction(100);
        ByteString ofOrderer =
                cluster.sign(cluster.admins().get(0), HeaderType.MESSAGE, ByteString.copyFromUtf8("stays"));
        for (List<ByteString> step : List.of(
                List.of(cluster.update(plan -> plan.setBatch(5, 3000, 10_000, ofMillis(50))), large, small),
                List.of(ofRemovedOrg, ofOrderer))) {
            Runnable up = cluster.log().takeDown();
            List<ByteString> sent = new ArrayList<>(step);
            if (step.contains(ofOrderer)) {
                sent.add(
                        0,
                        cluster.update(plan -> plan.addRevocationList(
                                "org1",
                                cluster.org()
                                        .organisation()
                                        .authority()
                                        .revoke(List.of(
                                                cluster.user().identity().certificate())))));
            }
            List<BroadcastResponse> answers = cluster.replica(2).broadcast(sent);
            cluster.sim().run(ofMillis(500));
            assertThat(answers).hasSize(3).allMatch(answer -> answer.getStatus() == Status.SUCCESS);
            // Slow this orderer's disk. The transactions then get into the log after the update, but before this
            // orderer has seen the config block.
            cluster.replica(2).host().setDiskDelay(ofSeconds(1));
            up.run();
            cluster.awaitOrdered(sent.get(2), cluster.running(), ofSeconds(10));
        }
        assertThat(cluster.log().records()).anyMatch(record -> record.size() > large.size());
        assertThat(List.of(large, ofRemovedOrg)).noneMatch(cluster::isOrdered);
    }

    @Test
    void junkInTheLogIsSkippedAndARecordOfALaterVersionHalts() throws InvalidProtocolBufferException {
        RealOrderers cluster = start(1, OrderingConfig.KAFKA);
        LogRecord genuine = LogRecord.parseFrom(cluster.log().records().get(0));
        ByteString unsubmitted = EnvelopeDraft.of(
                        cluster.user(),
                        HeaderType.MESSAGE,
                        RealOrderers.CHANNEL,
                        ByteString.copyFromUtf8("x"),
                        cluster.client())
                .sign();
        Stream.of(
                        genuine.toBuilder()
                                .setChain(ByteString.copyFromUtf8("another"))
                                .addEnvelopes(unsubmitted),
                        genuine.toBuilder()
                                .addEnvelopes(ByteString.copyFromUtf8("junk"))
                                .addEnvelopes(unsubmitted.concat(unsubmitted))
                                .setCut(99),
                        genuine.toBuilder().setConfig(unsubmitted),
                        genuine.toBuilder().setConfig(cluster.block(0).items().get(0)))
                .forEach(record -> cluster.log().inject(record.build().toByteString()));
        cluster.log().inject(ByteString.copyFromUtf8("no record at all"));
        cluster.order(cluster.replica(2), ofSeconds(5));
        assertThat(cluster.tip().height()).isEqualTo(3);

        cluster.log().inject(genuine.toBuilder().setVersion(2).build().toByteString());
        cluster.sim().run(ofSeconds(1));
        assertThat(cluster.replica(3).status().getHalted()).contains("written by a later release");
    }

    @Test
    void aConfigRecordWithTwoReadingsOrPaddingIsPassedOver() throws Exception {
        RealOrderers cluster = start(1, RaftConfig.TYPE);
        LogRecord.Builder record =
                LogRecord.parseFrom(cluster.log().records().get(0)).toBuilder().clearEnvelopes();
        ByteString update = cluster.update(plan -> plan.setBatch(4, 3000, 20_000, ofMillis(50)));
        ByteString content = ConfigEnvelope.newBuilder()
                .setConfig(ConfigUpdates.apply(cluster.tip().config(), ParsedEnvelope.parse(update))
                        .message())
                .setLastUpdate(Envelope.parseFrom(update))
                .build()
                .toByteString();
        SigningIdentity orderer = cluster.signerOf(1);
        ByteString plain = cluster.sign(orderer, HeaderType.CONFIG, content);
        ByteString padding = Wire.field(99, ByteString.copyFromUtf8("padding"));
        for (ByteString item : List.of(
                cluster.transaction(10).concat(plain),
                plain.concat(padding),
                cluster.sign(orderer, HeaderType.CONFIG, content.concat(padding)),
                plain)) {
            cluster.log().inject(record.setConfig(item).build().toByteString());
        }
        cluster.awaitOrdered(update, cluster.running(), ofSeconds(5));
        assertThat(cluster.block(2).items()).containsExactly(plain);
    }

    @Test
    void anOrdererThatTheLogCannotServeFetchesALargeBlockOnceOverASlowLink() {
        RealOrderers cluster = new RealOrderers(new SimNet(1), RaftConfig.TYPE, 3, plan -> {});
        cluster.replicas().subList(0, 2).forEach(TestReplica::start);
        ByteString large = cluster.transaction(2_000_000);
        cluster.replica(1).broadcast(List.of(large));
        cluster.awaitOrdered(large, cluster.running(), ofSeconds(5));
        cluster.log().takeDown();
        TestReplica late = cluster.replica(3);
        late.host().setBandwidth(2_000_000);
        late.start();
        // The large transaction needs 8 s on this link.
        cluster.awaitOrdered(large, cluster.running(), ofSeconds(15));
        assertThat(late.host().bytesReceived()).isLessThan(2_200_000);
    }

    @Test
    void anOrdererWithADamagedRecentBlockOnlyFollowsAsItCouldNotTellARepeat() throws IOException {
        RealOrderers cluster = start(1, OrderingConfig.KAFKA);
        ByteString first = cluster.block(1).items().get(0);
        cluster.order(cluster.replica(1), ofSeconds(5));
        TestReplica damaged = cluster.replica(3);
        damaged.host()
                .disk()
                .openForWriting(Path.of("/data/channels/mychannel/0000000000000000000.index"))
                .sync();
        damaged.crash();
        damaged.host()
                .disk()
                .flipBit(
                        Path.of("/data/channels/mychannel/0000000000000000000.blocks"),
                        20L + 8 + cluster.block(0).size() + 100);
        damaged.startDamaged();
        damaged.broadcast(List.of(first));
        cluster.order(damaged, ofSeconds(30));
        assertThat(damaged.status().getWarningsList()).anyMatch(warning -> warning.contains("only follows"));
    }
}
