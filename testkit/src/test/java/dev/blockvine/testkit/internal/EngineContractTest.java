package dev.blockvine.testkit.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.internal.Engines;
import dev.blockvine.ordering.internal.SoloProvider;
import dev.blockvine.runtime.internal.Chance;
import dev.blockvine.simulator.internal.Seeds;
import java.util.List;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** What every installed engine must do. The cluster checks agreement, the chain, and no creation or repetition throughout. */
class EngineContractTest {
    static final Cast CAST = Cast.create();

    static Stream<Arguments> runs() {
        return Engines.installed().types().stream()
                .flatMap(type -> Seeds.seeds().mapToObj(seed -> Arguments.of(type, seed)));
    }

    private static TestCluster start(String type, long seed) {
        TestCluster cluster = new TestCluster(seed, CAST, type, type.equals(SoloProvider.TYPE) ? 1 : 4, plan -> {});
        cluster.replicas().forEach(TestReplica::start);
        cluster.order(cluster.replica(1), ofSeconds(5));
        return cluster;
    }

    private static TestReplica any(TestCluster cluster) {
        return Chance.sample(cluster.running(), 1, cluster.sim().random()).get(0);
    }

    @Test
    void bothEnginesAreInstalled() {
        assertThat(Engines.installed().types()).containsExactly("BFT", "solo");
    }

    @ParameterizedTest(name = "{0}, seed {1}")
    @MethodSource("runs")
    void whatIsSentToAnyNodeIsOrderedInItsClientsOrder(String type, long seed) {
        TestCluster cluster = start(type, seed);
        List<ByteString> sent =
                Stream.generate(() -> cluster.transaction(100)).limit(200).toList();
        any(cluster).broadcast(sent);
        cluster.awaitOrdered(sent.get(199), cluster.running(), ofSeconds(2));
        assertThat(LongStream.range(2, cluster.tip().height())
                        .boxed()
                        .flatMap(number -> cluster.block(number).items().stream()))
                .containsExactlyElementsOf(sent);
    }

    @ParameterizedTest(name = "{0}, seed {1}")
    @MethodSource("runs")
    void whatIsSentToEveryNodeIsOrderedOnceAlsoAcrossARestartOfAll(String type, long seed) {
        TestCluster cluster = start(type, seed);
        List<ByteString> sent =
                Stream.generate(() -> cluster.transaction(100)).limit(20).toList();
        for (int life = 0; life < 2; life++) {
            List<List<BroadcastResponse>> answers = cluster.replicas().stream()
                    .map(replica -> replica.broadcast(sent))
                    .toList();
            cluster.sim().run(ofSeconds(5));
            assertThat(answers)
                    .allSatisfy(list ->
                            assertThat(list).hasSize(20).allMatch(answer -> answer.getStatus() == Status.SUCCESS));
            assertThat(sent).allMatch(cluster::isOrdered);
            cluster.replicas().forEach(TestReplica::crash);
            cluster.replicas().forEach(TestReplica::start);
        }
        cluster.order(any(cluster), ofSeconds(5));
    }

    @ParameterizedTest(name = "{0}, seed {1}")
    @MethodSource("runs")
    void orderingResumesAfterPowerCutsUnderLoad(String type, long seed) {
        TestCluster cluster = start(type, seed);
        for (int round = 0; round < 30; round++) {
            cluster.running()
                    .forEach(replica -> replica.host()
                            .disk()
                            .cutPowerAfter(cluster.sim().random().nextInt(60)));
            any(cluster)
                    .broadcast(Stream.generate(() -> cluster.transaction(1000))
                            .limit(10)
                            .toList());
            cluster.sim().run(ofMillis(700));
            cluster.replicas().stream().filter(replica -> !replica.isRunning()).forEach(TestReplica::start);
        }
        cluster.replicas().forEach(replica -> replica.host().disk().cutPowerAfter(Long.MAX_VALUE));
        cluster.order(any(cluster), ofSeconds(30));
        assertThat(cluster.tip().height()).isGreaterThan(20);
    }

    @ParameterizedTest(name = "{0}, seed {1}")
    @MethodSource("runs")
    void anUpdateTakesABlockOfItsOwnAndGovernsWhatFollows(String type, long seed) {
        TestCluster cluster = start(type, seed);
        ByteString update = cluster.update(plan -> plan.setBatch(7, 1 << 20, 1 << 20, ofSeconds(1)));
        ByteString rival = cluster.update(plan -> plan.setBatch(9, 1 << 20, 1 << 20, ofSeconds(1)));
        List<ByteString> after =
                Stream.generate(() -> cluster.transaction(10)).limit(14).toList();
        TestReplica entry = any(cluster);
        entry.broadcast(Stream.concat(Stream.of(cluster.transaction(10), update), after.stream())
                .toList());
        cluster.awaitOrdered(after.get(13), cluster.running(), ofSeconds(5));
        assertThat(LongStream.range(2, cluster.tip().height())
                        .mapToObj(number -> cluster.block(number).items().size()))
                .containsExactly(1, 1, 7, 7);
        List<BroadcastResponse> answers = entry.broadcast(List.of(update, rival));
        cluster.sim().run(ofSeconds(1));
        assertThat(answers)
                .extracting(BroadcastResponse::getStatus)
                .containsExactly(Status.SUCCESS, Status.BAD_REQUEST);
        assertThat(answers.get(1).getInfo()).contains("BatchSize", "version");
    }

    @ParameterizedTest(name = "{0}, seed {1}")
    @MethodSource("runs")
    void aFullPoolPushesBackAndDropsNothing(String type, long seed) {
        TestCluster cluster = start(type, seed);
        cluster.replicas().forEach(replica -> replica.host().disk().setFull(true));
        List<ByteString> sent =
                Stream.generate(() -> cluster.transaction(1_000_000)).limit(32).toList();
        List<BroadcastResponse> answers = any(cluster).broadcast(sent);
        cluster.sim().run(ofSeconds(3));
        assertThat(answers).hasSizeBetween(1, 27);
        cluster.replicas().forEach(replica -> replica.host().disk().setFull(false));
        cluster.sim().runUntil("all are ordered", ofSeconds(60), () -> cluster.orderedCount() == 1 + sent.size());
    }
}
