package dev.blockvine.testkit.internal;

import dev.blockvine.channel.internal.StorageSettings;
import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.gossip.internal.LinkSettings;
import dev.blockvine.ledger.internal.WindowedStore;
import dev.blockvine.node.common.internal.NodeDefaults;
import dev.blockvine.node.orderer.internal.OrdererSettings;
import dev.blockvine.node.orderer.internal.OrdererStore;
import dev.blockvine.node.peer.internal.PeerSettings;
import dev.blockvine.node.peer.internal.sidecar.SidecarSettings;
import dev.blockvine.ordering.internal.KafkaSettings;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.simnet.internal.SimMember;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The settings of a real peer or orderer on a simulated host. Each setting starts at a default that suits simulations.
 */
public final class SimulatedSettings {
    /** The folder on the host's disk in which a node keeps its data. */
    public static final Path DATA = Path.of("/data");

    /** The default size of a ledger's segment files. It is small, so that a short simulation fills several. */
    private static final long SEGMENT_BYTES = 256 << 10;

    private final String name;
    private Endpoint internal;
    private @Nullable Endpoint external;
    private Supplier<List<Endpoint>> bootstrap;
    private long segmentBytes = SEGMENT_BYTES;
    private long cacheBytes = StorageSettings.DEFAULT_CACHE_BYTES;
    private long windowBytes = WindowedStore.UNBOUNDED;
    private long blockBufferBytes = NodeDefaults.BLOCK_BUFFER_BYTES;
    private long sendBudgetBytes = LinkSettings.DEFAULT.sendBudgetBytes();
    private boolean relay = true;
    private ElectionSettings.Mode mode = ElectionSettings.Mode.ELECTED;
    private SidecarSettings sidecar = SidecarSettings.DEFAULT;

    public SimulatedSettings(SimMember member) {
        this.name = member.name();
        this.internal = member.internal();
        this.external = member.external();
        this.bootstrap = member.org()::bootstrap;
    }

    /** Gives the node one address, for its own organisation and for all others. */
    public SimulatedSettings address(Endpoint address) {
        this.internal = address;
        this.external = address;
        return this;
    }

    /** Leaves a peer without an external address, so that it gossips only with peers of its own organisation. */
    public SimulatedSettings withoutExternalAddress() {
        this.external = null;
        return this;
    }

    public SimulatedSettings bootstrap(List<Endpoint> peers) {
        this.bootstrap = () -> peers;
        return this;
    }

    /** Sets the size of a ledger's segments, and of an orderer's write-ahead log. */
    public SimulatedSettings segmentBytes(long bytes) {
        this.segmentBytes = bytes;
        return this;
    }

    public SimulatedSettings cacheBytes(long bytes) {
        this.cacheBytes = bytes;
        return this;
    }

    public SimulatedSettings windowBytes(long bytes) {
        this.windowBytes = bytes;
        return this;
    }

    public SimulatedSettings blockBufferBytes(long bytes) {
        this.blockBufferBytes = bytes;
        return this;
    }

    public SimulatedSettings sendBudgetBytes(long bytes) {
        this.sendBudgetBytes = bytes;
        return this;
    }

    public SimulatedSettings relay(boolean relay) {
        this.relay = relay;
        return this;
    }

    public SimulatedSettings mode(ElectionSettings.Mode mode) {
        this.mode = mode;
        return this;
    }

    public SimulatedSettings sidecar(SidecarSettings sidecar) {
        this.sidecar = sidecar;
        return this;
    }

    public PeerSettings forPeer() {
        PeerSettings.Protocols standard = PeerSettings.Protocols.standard(bootstrap.get(), mode);
        PeerSettings.Protocols protocols = new PeerSettings.Protocols(
                new LinkSettings(
                        standard.links().dialTimeout(), standard.links().handshakeTimeout(), sendBudgetBytes),
                standard.membership(),
                standard.pull(),
                standard.push(),
                standard.sync(),
                standard.election(),
                standard.feed());
        return new PeerSettings(
                name,
                internal,
                internal,
                external,
                relay,
                storage(),
                blockBufferBytes,
                NodeDefaults.TIME_WINDOW,
                protocols,
                sidecar);
    }

    public OrdererSettings forOrderer() {
        return new OrdererSettings(
                name,
                List.of(internal),
                storage(),
                OrdererStore.FILE,
                segmentBytes,
                NodeDefaults.TIME_WINDOW,
                KafkaSettings.DEFAULT);
    }

    private StorageSettings storage() {
        return new StorageSettings(DATA, segmentBytes, cacheBytes, windowBytes);
    }
}
