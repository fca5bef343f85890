package dev.blockvine.replication.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.fixtures.internal.GossipNode;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.ledger.internal.WindowedStore;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import java.io.IOException;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;

/** Has a new node fetch the checkpoint of block 10 from three nodes that run the application. */
class SnapshotTransferTest {
    private static final int CHUNKS = 7;

    private SimNet net;
    private SimChannel channel;
    private List<ApplicationNode> sources;
    private GossipNode newcomer;
    private SnapshotFiles files;

    private void start(long seed, int chunks) {
        net = new SimNet(seed);
        net.addOrderers(1);
        SimOrg org = net.addOrg("org1", 3);
        channel = net.addChannel("main", org);
        sources = ApplicationNode.startAll(net, org, channel, (chunks - 1) * Snapshot.CHUNK_BYTES);
        channel.order(2, 100);
        channel.reconfigure(plan -> org.revoke(org.user(), plan));
        channel.order(7, 100);
        net.sim()
                .runUntil(
                        "a checkpoint",
                        ofSeconds(5),
                        () -> sources.stream().allMatch(source -> source.checkpoints.contains(10L)));

        newcomer = GossipNode.boot(net, org.addPeer());
        newcomer.gossip().identities().setConfig(channel.tipAt(1).config());
        for (ApplicationNode source : sources) {
            newcomer.admit(source.node);
            newcomer.see(source.node);
        }
        files = new SnapshotFiles(newcomer.host().disk(), ApplicationNode.FOLDER, "app");
    }

    private Optional<LedgerBlock> join(ReplicationSettings settings) throws IOException {
        LedgerStore store = openStore(0);
        store.keepConfig(channel.block(0).bytes());
        List<Optional<LedgerBlock>> ends = new ArrayList<>();
        new CheckpointJoin(
                        newcomer.runtime(),
                        newcomer.gossip(),
                        newcomer.aliveMembers(),
                        channel.tipAt(1),
                        store,
                        ApplicationNode.FOLDER,
                        settings,
                        ends::add)
                .start();
        net.sim().run(ofSeconds(30));
        store.close();
        assertThat(ends).hasSize(1);
        return ends.get(0);
    }

    /** Starts a download, and returns a list that gets an entry each time the download reports its end. */
    private List<String> download(SnapshotFiles into) {
        List<String> ends = new ArrayList<>();
        new SnapshotDownload(
                        newcomer.runtime(),
                        new SnapshotSources(newcomer.runtime(), newcomer.gossip(), newcomer.aliveMembers(), "main"),
                        into,
                        snapshot(),
                        () -> ends.add("whole"),
                        failure -> ends.add(failure.map(Exception::getMessage).orElse("no source")))
                .start();
        return ends;
    }

    private LedgerStore openStore(long firstBlock) throws IOException {
        return WindowedStore.open(
                newcomer.host().disk(), ApplicationNode.FOLDER, 1 << 20, WindowedStore.UNBOUNDED, firstBlock);
    }

    private Snapshot snapshot() {
        return sources.get(0).runner.retention().newest().orElseThrow();
    }

    private void assertHasTheState() throws Exception {
        RecordingMachine restored = new RecordingMachine(0);
        ChunkReader.restore(restored, files, snapshot());
        assertThat(restored.state().equals(sources.get(0).machine.state())).isTrue();
    }

    @Seeded
    void aJoinStoresTheConfigBlocksTheSnapshotAndItsProof(long seed) throws Exception {
        start(seed, 2);

        assertThat(join(ApplicationNode.SETTINGS).map(LedgerBlock::hash))
                .contains(channel.block(10).hash());

        assertThat(openStore(10).keptConfigs()).containsExactly(0L, 3L);
        assertThat(files.load())
                .singleElement()
                .matches(stored -> stored.signatures().size() >= 2);
        assertHasTheState();
    }

    @Seeded
    void aCheckpointThatDoesNotMeetTheNewNodesPolicyIsNotJoined(long seed) throws IOException {
        start(seed, 1);
        ReplicationSettings stricter =
                new ReplicationSettings("app", 5, CheckpointQuorum.peers(4), false, ofSeconds(2));

        assertThat(join(stricter)).isEmpty();

        assertThat(files.load()).isEmpty();
    }

    @Test
    void chunksOnDiskAreNotFetchedAgainAndThoseOfADamagedSourceComeFromOthers() throws Exception {
        start(1, 4);
        files.writeChunk(5, 0, sources.get(0).files().readChunk(snapshot(), 0));
        for (int index = 0; index < 3; index++) {
            sources.get(1).node.host().disk().flipBit(files.stateFile(10), Snapshot.offsetOf(index));
        }

        List<String> ends = download(files);
        net.sim().run(ofSeconds(30));

        assertThat(ends).containsExactly("whole");
        assertThat(newcomer.host().bytesReceived()).isLessThan(3L * Snapshot.CHUNK_BYTES);
        assertThat(files.unfinished()).containsExactly(10L);
        assertHasTheState();
    }

    @Seeded
    void aDownloadWhoseDiskFailsEndsOnceAndFetchesNothingMore(long seed) {
        start(seed, CHUNKS);
        // The sources' first chunks arrive together, so other writes are under way when the first one fails.
        sources.forEach(source -> source.node.host().setBandwidth(8_000_000));
        newcomer.host().setDiskDelay(ofMillis(300));
        AtomicBoolean hasFailed = new AtomicBoolean();
        InvocationHandler failsOnce = (proxy, method, arguments) -> {
            if (method.getName().equals("openForWriting") && !hasFailed.getAndSet(true)) {
                throw new IOException("a planted failure");
            }
            try {
                return method.invoke(newcomer.host().disk(), arguments);
            } catch (InvocationTargetException e) {
                throw e.getCause();
            }
        };
        Disk disk = (Disk) Proxy.newProxyInstance(Disk.class.getClassLoader(), new Class<?>[] {Disk.class}, failsOnce);

        List<String> ends = download(new SnapshotFiles(disk, ApplicationNode.FOLDER, "app"));
        net.sim().runUntil("the download ends", ofSeconds(10), () -> !ends.isEmpty());
        net.sim().run(ofSeconds(2));
        long received = newcomer.host().bytesReceived();
        net.sim().run(ofMinutes(10));

        assertThat(ends).containsExactly("a planted failure");
        assertThat(newcomer.host().bytesReceived() - received).isLessThan(Snapshot.CHUNK_BYTES);
    }
}
