package dev.blockvine.scenarios.internal.peers;

import static java.util.Objects.requireNonNull;

import dev.blockvine.bridge.internal.SourceFeed;
import dev.blockvine.channel.internal.StoreOpener;
import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.fixtures.internal.GossipNode;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.node.peer.internal.PeerChannel;
import dev.blockvine.node.peer.internal.PeerNode;
import dev.blockvine.node.peer.internal.PeerSettings;
import dev.blockvine.node.peer.internal.sidecar.SidecarSettings;
import dev.blockvine.replication.internal.ApplicationRunner;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.simnet.internal.SimMember;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.testkit.internal.SimulatedSettings;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** A real peer on a simulated host. A change to its settings applies from its next start. */
public final class TestPeer {
    private final SimNet net;
    private final TestOrg org;
    private final SimMember member;
    private final Host host;
    private final SimulatedSettings settings;
    private final List<TestChannel> channels = new ArrayList<>();
    private final Map<String, Long> durableHeights = new HashMap<>();
    private SigningIdentity signer;

    private long joinNumber;
    private @Nullable LedgerStore store;
    private @Nullable NodeRuntime runtime;
    private @Nullable PeerNode node;

    TestPeer(SimNet net, TestOrg org, SimMember member) {
        this.net = net;
        this.org = org;
        this.member = member;
        this.host = member.host();
        this.signer = member.signer();
        this.settings = new SimulatedSettings(member);
    }

    public void setRelay(boolean relay) {
        settings.relay(relay);
    }

    public void setMode(ElectionSettings.Mode mode) {
        settings.mode(mode);
    }

    public void setSigner(SigningIdentity signer) {
        this.signer = signer;
    }

    public void setBlockBufferBytes(long bytes) {
        settings.blockBufferBytes(bytes);
    }

    public void setWindowBytes(long bytes) {
        settings.windowBytes(bytes);
    }

    public void setFabric(SidecarSettings fabric) {
        settings.sidecar(fabric);
    }

    /**
     * Makes the peer read its only channel's blocks from the shared chain instead of storing copies, so that a thousand
     * peers fit into one heap.
     */
    public void shareBlocks(TestChannel channel) {
        store = new SharedStore(channel);
        settings.cacheBytes(0);
    }

    /** Makes the peer join with the config block of that number. */
    public void setJoinNumber(long number) {
        this.joinNumber = number;
    }

    /** Leaves the peer without an external endpoint. */
    public void keepPrivate() {
        settings.withoutExternalAddress();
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
        PeerSettings settings = this.settings.forPeer();
        node = PeerNode.open(
                runtime,
                net.trust(),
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

    /** Starts the peer as an embedded node, which is on no channel until {@link #enter} is called. */
    public void startEmbedded(SourceFeed.@Nullable Source source) {
        runtime = host.boot();
        PeerSettings settings = this.settings.forPeer();
        node = PeerNode.withoutChannels(
                runtime,
                net.trust(),
                signer,
                settings,
                StoreOpener.windowed(runtime.disk(), settings.storage()),
                source);
        node.start();
    }

    /** Makes the running node join a channel. The join completes later, and then calls {@code onJoined}. */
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

    /**
     * Starts a {@link ScriptedMember} instead of the real node. The scripted member takes part in the membership
     * protocol, and otherwise does only what the scenario tells it.
     */
    public ScriptedMember startScriptedMember(TestChannel channel) {
        return startScriptedMember(
                channel,
                settings.forPeer().relay()
                        ? NetworkMember.Software.BLOCKVINE_RELAY
                        : NetworkMember.Software.BLOCKVINE_CLASSIC,
                Map.of());
    }

    /**
     * Starts a scripted member that tells other peers that it runs the given software.
     *
     * @param methods the gRPC methods that it serves besides gossip
     */
    public ScriptedMember startScriptedMember(
            TestChannel channel, NetworkMember.Software software, Map<String, Consumer<MessageStream>> methods) {
        skip(channel);
        return new ScriptedMember(
                GossipNode.boot(net, member.withSigner(signer), software, external(), booted -> methods),
                channel.simChannel());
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

    /** Returns how many inputs of that kind the peer has refused since its last start. */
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
        return member.internal();
    }

    public Endpoint external() {
        return member.external();
    }

    @Override
    public String toString() {
        return host.name();
    }
}
