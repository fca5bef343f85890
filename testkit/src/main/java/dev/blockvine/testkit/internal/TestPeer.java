package dev.blockvine.testkit.internal;

import static java.util.Objects.requireNonNull;

import dev.blockvine.bridge.internal.SourceFeed;
import dev.blockvine.channel.internal.StorageSettings;
import dev.blockvine.channel.internal.StoreOpener;
import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.ledger.internal.WindowedStore;
import dev.blockvine.node.common.internal.NodeDefaults;
import dev.blockvine.node.peer.internal.PeerChannel;
import dev.blockvine.node.peer.internal.PeerNode;
import dev.blockvine.node.peer.internal.PeerSettings;
import dev.blockvine.node.peer.internal.sidecar.SidecarSettings;
import dev.blockvine.replication.internal.ApplicationRunner;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.Organisation;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** A real peer node on a simulated host. Its settings apply from its next start. */
public final class TestPeer {
    /** Internal endpoints, and nothing else, have this in their name. */
    private static final String INTERNAL_MARK = ".internal";

    private static final long SEGMENT_BYTES = 256 << 10;

    private final TestNetwork network;
    private final TestOrg org;
    private final Host host;
    private final List<TestChannel> channels = new ArrayList<>();
    private final Map<String, Long> durableHeights = new HashMap<>();
    private SigningIdentity signer;
    private boolean relay = true;
    private boolean isPublic = true;
    private ElectionSettings.Mode mode = ElectionSettings.Mode.ELECTED;
    private long blockBufferBytes = NodeDefaults.BLOCK_BUFFER_BYTES;
    private long windowBytes = WindowedStore.UNBOUNDED;
    private SidecarSettings fabric = SidecarSettings.DEFAULT;
    private long joinNumber;
    private @Nullable LedgerStore store;
    private @Nullable NodeRuntime runtime;
    private @Nullable PeerNode node;

    TestPeer(TestNetwork network, TestOrg org, String name) {
        this.network = network;
        this.org = org;
        this.host = network.sim().addHost(name);
        this.signer = org.enrol(name, Organisation.PEER);
        network.sim().links().attach(name + INTERNAL_MARK, host);
    }

    public void setRelay(boolean relay) {
        this.relay = relay;
    }

    public void setMode(ElectionSettings.Mode mode) {
        this.mode = mode;
    }

    public void setSigner(SigningIdentity signer) {
        this.signer = signer;
    }

    public void setBlockBufferBytes(long bytes) {
        this.blockBufferBytes = bytes;
    }

    public void setWindowBytes(long bytes) {
        this.windowBytes = bytes;
    }

    public void setFabric(SidecarSettings fabric) {
        this.fabric = fabric;
    }

    /** Has it keep its one channel in no memory of its own, so that a thousand peers fit into one heap. */
    public void shareBlocks(TestChannel channel) {
        store = new SharedStore(channel);
    }

    /** Has it join with that config block. */
    public void setJoinNumber(long number) {
        this.joinNumber = number;
    }

    /** Leaves it without an external endpoint. */
    public void keepPrivate() {
        isPublic = false;
    }

    public void join(TestChannel channel) {
        channels.add(channel);
    }

    /** Undoes {@link #join}, before the first start. */
    public void skip(TestChannel channel) {
        channels.remove(channel);
    }

    public void start() {
        runtime = host.boot();
        PeerSettings settings = settings();
        node = PeerNode.open(
                runtime,
                network.trust(),
                signer,
                settings,
                channels.stream()
                        .map(channel -> channel.chain().block(joinNumber))
                        .toList(),
                store == null
                        ? StoreOpener.windowed(runtime.disk(), settings.storage())
                        : (folder, start) -> requireNonNull(store));
        node.start();
        channels.forEach(this::watch);
    }

    /** Starts as a program's node does: on no channel, until {@link #enter} is called. */
    public void startEmbedded(SourceFeed.@Nullable Source source) {
        runtime = host.boot();
        PeerSettings settings = settings();
        node = PeerNode.withoutChannels(
                runtime,
                network.trust(),
                signer,
                settings,
                StoreOpener.windowed(runtime.disk(), settings.storage()),
                source);
        node.start();
    }

    /** Has a running node join a channel, which takes a while. */
    public void enter(
            TestChannel channel, ApplicationRunner.@Nullable Plan application, Consumer<PeerChannel> onJoined) {
        node().channels()
                .join(
                        channel.chain().block(joinNumber),
                        application,
                        joined -> {
                            watch(channel);
                            onJoined.accept(joined);
                        },
                        failure -> {
                            throw new AssertionError(this + " cannot join", failure);
                        });
    }

    private void watch(TestChannel channel) {
        Ledger ledger = on(channel).ledger();
        checkLedger(channel, ledger);
        ledger.addListener(() -> checkLedger(channel, ledger));
    }

    private PeerSettings settings() {
        return new PeerSettings(
                host.name(),
                internal(),
                internal(),
                isPublic ? external() : null,
                relay,
                new StorageSettings(
                        Path.of("/data"),
                        SEGMENT_BYTES,
                        store == null ? StorageSettings.DEFAULT_CACHE_BYTES : 0,
                        windowBytes),
                blockBufferBytes,
                NodeDefaults.TIME_WINDOW,
                PeerSettings.Protocols.standard(org.bootstrap(), mode),
                fabric);
    }

    /** Starts, in the place of the real node, one that is a member and otherwise does only what the scenario tells it. */
    public ScriptedPeer startScriptedPeer(TestChannel channel) {
        return startScriptedPeer(
                channel,
                relay ? NetworkMember.Software.BLOCKVINE_RELAY : NetworkMember.Software.BLOCKVINE_CLASSIC,
                Map.of());
    }

    /** @param methods served besides gossip */
    public ScriptedPeer startScriptedPeer(
            TestChannel channel, NetworkMember.Software software, Map<String, Consumer<MessageStream>> methods) {
        skip(channel);
        return new ScriptedPeer(
                host.boot(), network.trust(), signer, this, org.bootstrap(), channel, software, methods);
    }

    private void checkLedger(TestChannel channel, Ledger ledger) {
        if (ledger.height() > channel.height()
                || !ledger.lastHash()
                        .equals(channel.chain().block(ledger.height() - 1).hash())) {
            throw new AssertionError(this + " has forked at height " + ledger.height());
        }
        Long before = durableHeights.put(channel.name(), ledger.height());
        if (before != null && ledger.height() < before) {
            throw new AssertionError(this + " has lost durable blocks: " + before + " became " + ledger.height());
        }
    }

    public void crash() {
        host.crash();
    }

    public boolean isRunning() {
        return host.isRunning();
    }

    public boolean hasJoined(TestChannel channel) {
        return channels.contains(channel) && (node == null || node.channel(channel.name()) != null);
    }

    public PeerNode node() {
        return requireNonNull(node, "It has not been started");
    }

    public PeerChannel on(TestChannel channel) {
        return requireNonNull(node().channel(channel.name()), "It is not on that channel");
    }

    public long height(TestChannel channel) {
        return on(channel).ledger().height();
    }

    public boolean seesAlive(TestPeer other) {
        return node().aliveMembers().alive(other.id()) != null;
    }

    /** Since its last start. */
    public long refused(Refusal kind) {
        return requireNonNull(runtime).refusals().count(kind);
    }

    public Host host() {
        return host;
    }

    public TestOrg org() {
        return org;
    }

    public SigningIdentity signer() {
        return signer;
    }

    public PkiId id() {
        return PkiId.of(signer.identity());
    }

    public Endpoint internal() {
        return new Endpoint(host.name() + INTERNAL_MARK, TestNetwork.PORT);
    }

    public Endpoint external() {
        return new Endpoint(host.name(), TestNetwork.PORT);
    }

    @Override
    public String toString() {
        return host.name();
    }
}
