package dev.blockvine.node.peer.internal.settings;

import dev.blockvine.bridge.internal.OrdererFeed;
import dev.blockvine.gossip.internal.LinkSettings;
import dev.blockvine.ledger.internal.WindowedStore;
import dev.blockvine.node.common.internal.NodeDefaults;
import dev.blockvine.node.common.internal.settings.IgnoredSetting;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.common.internal.settings.OperationsKeys;
import dev.blockvine.node.common.internal.settings.OperationsSettings;
import dev.blockvine.node.common.internal.settings.Settings;
import dev.blockvine.node.common.internal.settings.TransportKeys;
import dev.blockvine.node.peer.internal.PeerSettings;
import dev.blockvine.node.peer.internal.sidecar.SidecarSettings;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.live.Proxies;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.runtime.internal.live.Transport;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.files.YamlFile;
import dev.blockvine.trust.internal.msp.Trust;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.net.NetworkInterface;
import java.net.SocketException;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Reads a peer's settings from {@code core.yaml}. */
public final class PeerFile extends NodeFile {
    private static final String RELAY = "blockvine.relay.enabled";
    private static final String BLOCK_BUFFER = "blockvine.memory.blockBuffer";
    private static final String SEND_QUEUES = "blockvine.memory.sendQueues";

    private static final String WINDOW = "blockvine.ledger.window";
    private static final String FULL_MEMBER = "blockvine.fabric.fullMember";
    private static final String SEND_BLOCKS = "blockvine.fabric.sendBlocks";
    private static final String OVERRIDES = "peer.deliveryclient.addressOverrides";
    private static final int MAX_ROUTES = 256;

    private final Endpoint address;
    private final PeerSettings peer;
    private final Transport transport;
    private final List<String> fabricXChannels;

    private PeerFile(Settings settings, Map<String, String> environment) {
        super(settings, "peer.localMspId", "peer.mspConfigPath", "peer.BCCSP");
        transport = new Transport(TransportKeys.ofPeer(settings), Proxies.of(environment), null);
        settings.refuseUnknownOwnKeys(List.of(
                RELAY,
                BLOCK_BUFFER,
                CACHE_BYTES,
                SEND_QUEUES,
                SEGMENT_BYTES,
                WINDOW,
                FULL_MEMBER,
                SEND_BLOCKS,
                SidecarSettings.ROUTES,
                BlockForm.SETTING));
        fabricXChannels = fabricXChannels();
        Endpoint listen = TransportKeys.listenAddress(settings.required("peer.listenAddress"));
        address =
                settings.value("peer.address").map(TransportKeys::listenAddress).orElse(listen);
        Endpoint internal = settings.value("peer.gossip.endpoint")
                .map(PeerFile::advertised)
                .orElseGet(() -> isWildcard(address) || settings.flag("peer.addressAutoDetect", false)
                        ? detected(listen, address.port())
                        : address);
        ProtocolKeys keys = new ProtocolKeys(settings);
        PeerSettings.Protocols protocols = new PeerSettings.Protocols(
                keys.links(settings.heapShare(SEND_QUEUES, LinkSettings.DEFAULT.sendBudgetBytes(), 8)),
                keys.membership(),
                keys.pull(),
                keys.push(),
                keys.sync(),
                keys.election(),
                feed());
        peer = new PeerSettings(
                settings.value("peer.id").map(YamlFile.Value::text).orElse(internal.toString()),
                listen,
                internal,
                settings.value("peer.gossip.externalEndpoint")
                        .map(PeerFile::advertised)
                        .orElse(null),
                settings.flag(RELAY, true),
                storage("peer.fileSystemPath", settings.diskSize(WINDOW, WindowedStore.UNBOUNDED)),
                settings.heapShare(BLOCK_BUFFER, NodeDefaults.BLOCK_BUFFER_BYTES, 4),
                settings.duration("peer.authentication.timewindow", NodeDefaults.TIME_WINDOW),
                protocols,
                sidecarSettings(listen));
        for (OrderingConfig.Address override : protocols.feed().overrides().values()) {
            if (override.endpoint().equals(address) || peer.fabric().routes().containsValue(override.endpoint())) {
                throw new SetupException(
                        OVERRIDES + " would have this node take its blocks from itself, at " + override.endpoint(),
                        "Those overrides are for the Fabric peer: remove them from this node's settings");
            }
        }
    }

    public static PeerFile read(Path file, Map<String, String> environment) {
        return new PeerFile(new Settings(YamlFile.read(file), "CORE", environment), environment);
    }

    /**
     * Reads the settings of a peer that is embedded in a program.
     *
     * @param values values by setting name. They override the values in {@code file}, if a file is given
     */
    public static PeerFile ofProgram(@Nullable Path file, Map<String, String> values) {
        return new PeerFile(Settings.ofProgram(file, "CORE", values), System.getenv());
    }

    @Override
    public Trust trust() {
        return new Trust(RealSignatures.fastest(), fabricXChannels);
    }

    @Override
    public Transport clientTransport() {
        return transport;
    }

    @Override
    public Optional<OperationsSettings> operations() {
        return OperationsKeys.PEER.read(this);
    }

    @Override
    protected List<Map.Entry<String, Runnable>> lazySections() {
        return List.of(Map.entry("peer.tls", this::tls), Map.entry("Operations", this::operations));
    }

    @Override
    protected List<IgnoredSetting> ignoredSettings() {
        return IgnoredSetting.PEER;
    }

    /** Returns the names of the settings that the embedding program has set and that nothing has read so far. */
    public List<String> unusedKeys() {
        return settings.unusedKeys();
    }

    public PeerSettings settings() {
        return peer;
    }

    @Override
    public String name() {
        return peer.name();
    }

    @Override
    public Endpoint address() {
        return isWildcard(address) ? local(peer.listen()) : address;
    }

    @Override
    public @Nullable TlsSettings tls() {
        if (!settings.flag("peer.tls.enabled", true)) {
            return null;
        }
        TlsSettings.KeyChain server = keyChain("peer.tls.cert.file", "peer.tls.key.file");
        boolean hasClientKey = settings.value("peer.tls.clientCert.file")
                .or(() -> settings.value("peer.tls.clientKey.file"))
                .isPresent();
        List<X509Certificate> roots = certificates(List.of(settings.required("peer.tls.rootcert.file")));
        boolean required = settings.flag("peer.tls.clientAuthRequired", false);
        return new TlsSettings(
                server,
                hasClientKey ? keyChain("peer.tls.clientCert.file", "peer.tls.clientKey.file") : server,
                roots,
                required ? certificates(settings.list("peer.tls.clientRootCAs.files")) : List.of(),
                required);
    }

    /** Returns the file of the CA certificates for this node's TLS certificate, or empty if TLS is off. */
    public Optional<Path> tlsRoots() {
        return settings.flag("peer.tls.enabled", true)
                ? Optional.of(settings.path(settings.required("peer.tls.rootcert.file")))
                : Optional.empty();
    }

    private List<String> fabricXChannels() {
        List<String> names = new ArrayList<>();
        for (YamlFile.Value name : settings.list(BlockForm.SETTING)) {
            try {
                ChannelConfig.checkName(name.text());
            } catch (InvalidDataException e) {
                throw YamlFile.wrong(name, "List channels by their names: " + e.reason());
            }
            names.add(name.text());
        }
        return names;
    }

    private SidecarSettings sidecarSettings(Endpoint listen) {
        Map<Endpoint, Endpoint> routes = new LinkedHashMap<>();
        Set<Integer> ports = new HashSet<>(Set.of(listen.port()));
        for (List<YamlFile.Value> route : settings.items(
                SidecarSettings.ROUTES,
                (holder, item) -> List.of(holder.required(item + ".from"), holder.required(item + ".to")))) {
            Endpoint to = advertised(route.get(1));
            if (!ports.add(to.port())) {
                throw YamlFile.wrong(
                        route.get(1), "Give each orderer a port of its own, apart from that of peer.listenAddress");
            }
            if (routes.put(Settings.endpoint(route.get(0)), to) != null || routes.size() > MAX_ROUTES) {
                throw YamlFile.wrong(route.get(0), "List each orderer once, and at most " + MAX_ROUTES + " of them");
            }
        }
        boolean fullMember = settings.flag(FULL_MEMBER, false);
        if (fullMember && !settings.flag(SEND_BLOCKS, true)) {
            throw YamlFile.wrong(
                    settings.required(SEND_BLOCKS),
                    "Remove it or " + FULL_MEMBER + ": Fabric peers that elect this node would get no blocks");
        }
        SidecarSettings.Sending sending = settings.value(SEND_BLOCKS).isPresent() || fullMember
                ? (settings.flag(SEND_BLOCKS, true) ? SidecarSettings.Sending.ALWAYS : SidecarSettings.Sending.NEVER)
                : settings.flag("peer.deliveryclient.blockGossipEnabled", true)
                        ? SidecarSettings.Sending.UNLESS_SIDECAR
                        : SidecarSettings.Sending.NEVER;
        return new SidecarSettings(fullMember, sending, routes);
    }

    private OrdererFeed.Settings feed() {
        Map<Endpoint, OrderingConfig.Address> overrides = new HashMap<>();
        settings.items(
                        OVERRIDES,
                        (holder, item) -> Map.entry(
                                Settings.endpoint(holder.required(item + ".from")),
                                new OrderingConfig.Address(
                                        Settings.endpoint(holder.required(item + ".to")),
                                        certificates(holder.value(item + ".caCertsFile").stream()
                                                .toList()))))
                .forEach(override -> overrides.put(override.getKey(), override.getValue()));
        return new OrdererFeed.Settings(
                settings.duration("peer.deliveryclient.connTimeout", OrdererFeed.Settings.DEFAULT.connectTimeout()),
                overrides);
    }

    private static Endpoint advertised(YamlFile.Value value) {
        Endpoint endpoint = Settings.endpoint(value);
        if (isWildcard(endpoint)) {
            throw YamlFile.wrong(value, "Write the address at which other nodes reach this one");
        }
        return endpoint;
    }

    /**
     * Returns the address to advertise to other peers, which is the host of {@code listen} with {@code port}. If that
     * host is a wildcard, uses the machine's first IPv4 address that is not loopback, as Fabric does, or 127.0.0.1 if
     * there is none.
     */
    private static Endpoint detected(Endpoint listen, int port) {
        if (!isWildcard(listen)) {
            return new Endpoint(listen.host(), port);
        }
        try {
            return new Endpoint(
                    NetworkInterface.networkInterfaces()
                            .flatMap(NetworkInterface::inetAddresses)
                            .filter(found -> found instanceof Inet4Address && !found.isLoopbackAddress())
                            .map(InetAddress::getHostAddress)
                            .findFirst()
                            .orElse("127.0.0.1"),
                    port);
        } catch (SocketException e) {
            throw new SetupException("Cannot detect this machine's address: " + Text.cause(e), "Set peer.address");
        }
    }
}
