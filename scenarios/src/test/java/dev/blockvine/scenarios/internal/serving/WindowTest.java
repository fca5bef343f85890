package dev.blockvine.scenarios.internal.serving;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.fixtures.internal.DeliverClient;
import dev.blockvine.fixtures.internal.Forgeries;
import dev.blockvine.fixtures.internal.ScriptedOrderer;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.ledger.internal.WindowedStore;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.SimulatedDisk;
import dev.blockvine.trust.internal.BlockDraft;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.Organisation;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.SeekInfo;
import org.junit.jupiter.api.Test;

/** Tests peers that keep only their newest blocks, or that join with a later config block. */
class WindowTest {
    private static final long WINDOW = 1 << 20;
    private static final Path FOLDER = Path.of("/data/channels/mychannel");

    private RealPeers net;
    private TestOrg org;
    private TestChannel channel;
    private NodeRuntime client;
    private SigningIdentity user;

    private void declare(long seed, int peers, int orderers) {
        net = new RealPeers(new SimNet(seed), orderers);
        org = net.addOrg("org1", peers);
        channel = net.addChannel("mychannel", org);
        client = net.sim().addHost("client").boot();
        user = org.enrol("user", Organisation.CLIENT);
    }

    private DeliverClient read(TestPeer peer, SeekInfo.Builder seek, Duration wait) {
        DeliverClient reader = new DeliverClient(client, user, peer.external(), channel.simChannel(), seek);
        net.sim().run(wait);
        return reader;
    }

    private void touchConfig() {
        channel.reconfigure(plan -> plan.setAcl("any", "Readers"));
    }

    /**
     * Replaces the ordering organisation. Later blocks are signed under a new CA, and the old CA is removed from the
     * configuration.
     */
    private void replaceOrderers() {
        Organisation next = net.simNet().unknownOrganisation("ordering");
        channel.reconfigure(plan -> plan.putOrdererOrg(
                next.definition(),
                net.orderers().stream().map(ScriptedOrderer::endpoint).toList()));
        channel.chain().setOrderer(next.enrol("orderer", Organisation.ORDERER, net.trust()));
    }

    private static long bytesOnDisk(Disk disk) throws IOException {
        long bytes = 0;
        for (String name : disk.list(FOLDER)) {
            bytes += name.endsWith(".blocks")
                    ? disk.openForReading(FOLDER.resolve(name)).size()
                    : 0;
        }
        return bytes;
    }

    @Seeded
    void theDiskStaysWithinTheWindowAndOlderBlocksComeFromOrdering(long seed) throws IOException {
        declare(seed, 1, 1);
        TestPeer peer = org.peer(0);
        peer.setWindowBytes(WINDOW);
        net.start();
        for (int round = 0; round < 4; round++) {
            channel.order(60, 30_000);
            replaceOrderers();
            channel.awaitTip(ofSeconds(20));
            assertThat(bytesOnDisk(peer.host().disk())).isBetween(WINDOW * 3 / 4, WINDOW);
            peer.crash();
            peer.start();
        }
        assertThat(peer.on(channel).ledger().keptConfigs()).containsExactly(0L, 61L, 122L, 183L);
        for (long first : List.of(0L, 30L, 61L, 200L)) {
            assertThat(read(peer, DeliverClient.from(first), ofSeconds(5)).blocks())
                    .isEqualTo(channel.simChannel().blocksFrom(first));
        }
        assertThat(peer.refused(Refusal.BAD_BLOCK)).isZero();
        assertThat(read(peer, DeliverClient.from(5).setBehavior(SeekInfo.SeekBehavior.FAIL_IF_NOT_READY), ofSeconds(1))
                        .statuses())
                .containsExactly(Status.NOT_FOUND);
    }

    @Seeded
    void olderBlocksComeFromAMemberThatHasThemWhileOrderingIsAway(long seed) {
        declare(seed, 3, 1);
        org.peer(0).setWindowBytes(WINDOW);
        org.peer(1).setWindowBytes(WINDOW);
        net.start();
        channel.orderEvery(ofMillis(100), 100, 30_000);
        channel.awaitTip(ofSeconds(20));
        net.sim().run(ofSeconds(5));
        net.sim().links().partition(net.ordererHosts());
        assertThat(read(org.peer(0), DeliverClient.from(1), ofSeconds(2)).blocks())
                .isEqualTo(channel.simChannel().blocksFrom(1));

        org.peer(2).crash();
        DeliverClient patient = read(org.peer(0), DeliverClient.from(1), ofMinutes(2));
        assertThat(patient.blocks()).isEmpty();
        net.sim().links().heal();
        net.sim().run(ofSeconds(40));
        assertThat(patient.blocks()).isEqualTo(channel.simChannel().blocksFrom(1));
    }

    /**
     * The configuration that the peer joins with trusts none of the signers of the first 41 blocks, so only the hash
     * chain can prove those blocks.
     */
    @Seeded
    void aPeerThatJoinsLateProvesEveryEarlierBlockAgainstHostileSources(long seed) {
        declare(seed, 1, 3);
        TestPeer peer = org.peer(0);
        SigningIdentity forger =
                net.simNet().unknownOrganisation("forgers").enrol("orderer", Organisation.ORDERER, net.trust());
        ChainTip[] forged = {channel.chain().tip()};
        net.orderers().get(0).tamper(block -> {
            try {
                BlockDraft draft =
                        BlockDraft.after(forged[0], List.of(channel.chain().filler(10)), false);
                LedgerBlock made = LedgerBlock.parse(draft.seal(List.of(draft.sign(forger, ByteString.EMPTY))));
                forged[0] = forged[0].after(made, forged[0].config());
                return made.bytes();
            } catch (InvalidDataException e) {
                throw new AssertionError(e);
            }
        });
        net.orderers().get(1).tamper(block -> LedgerBlock.isConfig(block) ? block : Forgeries.merged(block));
        net.start(peer);
        channel.order(40, 100);
        replaceOrderers();
        channel.order(20, 100);
        touchConfig();
        channel.order(5, 100);
        peer.setJoinNumber(62);
        peer.start();
        channel.awaitTip(ofSeconds(20));
        assertThat(peer.on(channel).ledger().first()).isEqualTo(62);

        for (long first : List.of(0L, 17L, 41L, 50L, 61L)) {
            assertThat(read(peer, DeliverClient.from(first), ofSeconds(10)).blocks())
                    .as("from %d", first)
                    .isEqualTo(channel.simChannel().blocksFrom(first));
        }
        net.orderers().get(2).host().crash();
        assertThat(read(peer, DeliverClient.from(17), ofSeconds(30)).blocks()).isEmpty();
        assertThat(peer.refused(Refusal.BAD_BLOCK)).isPositive();
    }

    @Seeded
    void aFollowerBelowEveryWindowFetchesFromOrderingAndThenStops(long seed) {
        declare(seed, 3, 1);
        org.peers().forEach(peer -> peer.setWindowBytes(WINDOW));
        TestPeer late = org.peer(2);
        net.start(late);
        TestPeer leader = channel.awaitLeader(org, ofSeconds(20));
        channel.orderEvery(ofMillis(50), 200, 30_000);
        late.start();
        channel.awaitTip(ofSeconds(20));
        net.sim().run(ofSeconds(5));

        long before = net.orderers().get(0).host().bytesSent();
        channel.orderEvery(ofMillis(200), 20, 30_000);
        channel.awaitTip(ofSeconds(5));
        assertThat(net.orderers().get(0).host().bytesSent() - before).isLessThan(30 * 30_000);
        assertThat(channel.leaders(org)).containsExactly(leader);
    }

    @Test
    void aPureFollowerBelowEveryWindowSaysWhyItWaits() {
        declare(1, 2, 1);
        org.peer(0).setWindowBytes(WINDOW);
        org.peer(1).setMode(ElectionSettings.Mode.FOLLOWER);
        net.start(org.peer(1));
        channel.orderEvery(ofMillis(50), 200, 30_000);
        org.peer(1).start();
        net.sim().run(ofSeconds(10));
        assertThat(org.peer(1).on(channel).status().getWarningsList())
                .singleElement()
                .asString()
                .contains("no member has block 1");
    }

    @Test
    void onlySoManyReadersFetchOldBlocksAtOnce() {
        declare(1, 1, 1);
        org.peer(0).setWindowBytes(WINDOW);
        net.start();
        channel.order(100, 30_000);
        channel.awaitTip(ofSeconds(20));
        net.sim().links().partition(net.ordererHosts());
        List<DeliverClient> waiting = Stream.generate(() -> read(org.peer(0), DeliverClient.from(1), ofMillis(50)))
                .limit(32)
                .toList();
        assertThat(read(org.peer(0), DeliverClient.from(1), ofSeconds(1)).statuses())
                .containsExactly(Status.SERVICE_UNAVAILABLE);
        waiting.get(0).close();
        assertThat(read(org.peer(0), DeliverClient.from(1), ofSeconds(1)).statuses())
                .isEmpty();
    }

    @Test
    void powerCutsWhileTheWindowMovesLoseNoNewBlockAndNoConfig() throws IOException {
        declare(1, 1, 1);
        touchConfig();
        for (int i = 0; i < 30; i++) {
            channel.order(1 + i % 7, 4000);
            touchConfig();
        }
        List<ByteString> chain = channel.simChannel().blocksFrom(0);
        for (int seed = 0; seed < 100; seed++) {
            SplittableRandom random = new SplittableRandom(seed);
            SimulatedDisk disk = new SimulatedDisk(random);
            long acknowledged = 0;
            while (acknowledged < chain.size()) {
                disk.cutPowerAfter(random.nextInt(80));
                try (LedgerStore store = WindowedStore.open(disk, FOLDER, 1 << 20, 100_000, 1)) {
                    assertThat(store.height()).as("seed %d", seed).isGreaterThanOrEqualTo(acknowledged);
                    for (long number = 1; number < store.height(); number++) {
                        if (number >= store.first()
                                || channel.chain().block(number).isConfig()) {
                            assertThat(store.read(number).equals(chain.get((int) number)))
                                    .as("seed %d, block %d", seed, number)
                                    .isTrue();
                        }
                    }
                    for (acknowledged = store.height(); acknowledged < chain.size(); acknowledged = store.height()) {
                        store.append(chain.subList((int) acknowledged, (int)
                                Math.min(chain.size(), acknowledged + 1 + random.nextInt(4))));
                    }
                    assertThat(bytesOnDisk(disk)).isLessThanOrEqualTo(100_000);
                } catch (SimulatedDisk.PowerCut cut) {
                    disk.crash();
                }
            }
        }
    }

    @Test
    void aLostFirstSegmentIsNotTakenForAWindow() throws IOException {
        declare(1, 1, 1);
        channel.order(20, 4000);
        SimulatedDisk disk = new SimulatedDisk(new SplittableRandom(1));
        try (LedgerStore store = WindowedStore.open(disk, FOLDER, 20_000, WindowedStore.UNBOUNDED, 0)) {
            store.append(channel.simChannel().blocksFrom(0));
        }
        disk.delete(FOLDER.resolve("0000000000000000000.blocks"));
        assertThatThrownBy(() -> WindowedStore.open(disk, FOLDER, 20_000, WindowedStore.UNBOUNDED, 0))
                .hasMessageContaining("are missing");
    }
}
