package dev.blockvine.node.orderer.internal.settings;

import dev.blockvine.ledger.internal.StoreType;
import dev.blockvine.ledger.internal.WindowedStore;
import dev.blockvine.node.common.internal.NodeDefaults;
import dev.blockvine.node.common.internal.settings.IgnoredSetting;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.common.internal.settings.OperationsKeys;
import dev.blockvine.node.common.internal.settings.OperationsSettings;
import dev.blockvine.node.common.internal.settings.Settings;
import dev.blockvine.node.common.internal.settings.TransportKeys;
import dev.blockvine.node.orderer.internal.OrdererSettings;
import dev.blockvine.node.orderer.internal.OrdererStore;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.live.Proxies;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.runtime.internal.live.Transport;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.files.YamlFile;
import dev.blockvine.trust.internal.msp.Trust;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads an orderer's {@code orderer.yaml}. */
public final class OrdererFile extends NodeFile {
    static final String TIME_SHIFT = "General.TLS.TLSHandshakeTimeShift";

    private static final String NO_EXPIRATION_CHECKS = "General.Authentication.NoExpirationChecks";
    private static final String HISTORY_SIZE = "RAMLedger.HistorySize";
    private static final int MAX_HISTORY = 1_000_000;
    private static final int DEFAULT_PORT = 7050;
    private static final long DEFAULT_BODY_BYTES = 1 << 20;

    private final OrdererSettings orderer;
    private final Transport transport;
    private final ClusterKeys cluster;

    private OrdererFile(Settings settings, Map<String, String> environment) {
        super(settings, "General.LocalMSPID", "General.LocalMSPDir", "General.BCCSP");
        settings.refuseUnknownOwnKeys(List.of(SEGMENT_BYTES, CACHE_BYTES, KafkaKeys.BROKERS, KafkaKeys.PROPERTIES));
        Endpoint general = listen("General", DEFAULT_PORT);
        List<Endpoint> listen = settings.value("General.Cluster.ListenPort").isEmpty()
                ? List.of(general)
                : List.of(general, listen("General.Cluster", general.port()));
        orderer = new OrdererSettings(
                general.toString(),
                listen.stream().distinct().toList(),
                storage("FileLedger.Location", WindowedStore.UNBOUNDED),
                store(settings),
                OrdererSettings.DEFAULT_WAL_BYTES,
                settings.duration("General.Authentication.TimeWindow", NodeDefaults.TIME_WINDOW),
                new KafkaKeys(settings).read(),
                settings.orIgnore(
                        NO_EXPIRATION_CHECKS,
                        () -> settings.flag(NO_EXPIRATION_CHECKS, false),
                        false,
                        "it is no flag, so expiry is checked",
                        "Write true or false"));
        cluster = new ClusterKeys(this);
        transport = new Transport(TransportKeys.ofOrderer(settings), Proxies.of(environment), null);
    }

    static OrdererStore store(Settings settings) {
        return new OrdererStore(
                settings.value(StoreType.SETTING).map(OrdererFile::typeOf).orElse(StoreType.FILE),
                settings.count(HISTORY_SIZE, OrdererStore.DEFAULT_HISTORY, MAX_HISTORY));
    }

    private static StoreType typeOf(YamlFile.Value value) {
        return Stream.of(StoreType.values())
                .filter(type -> type.label().equalsIgnoreCase(value.text()))
                .findFirst()
                .orElseThrow(() -> YamlFile.wrong(value, "Write file or, for development, ram or json"));
    }

    private Endpoint listen(String section, int defaultPort) {
        int port = settings.count(section + ".ListenPort", defaultPort, Endpoint.MAX_PORT);
        return settings.value(section + ".ListenAddress")
                .map(host -> Endpoint.of(host.text(), port)
                        .orElseThrow(() -> YamlFile.wrong(host, "Write a host name or an IP address, without a port")))
                .orElse(new Endpoint("127.0.0.1", port));
    }

    /** Returns the admin endpoint's settings, or empty if the channel participation API is off. */
    public Optional<AdminSettings> admin() {
        return settings.value("Admin.ListenAddress")
                .filter(address -> settings.flag("ChannelParticipation.Enabled", true))
                .map(address -> {
                    Endpoint listen = TransportKeys.listenAddress(address);
                    TlsSettings tls = null;
                    if (settings.flag("Admin.TLS.Enabled", false)) {
                        TlsSettings.KeyChain own = keyChain("Admin.TLS.Certificate", "Admin.TLS.PrivateKey");
                        tls = new TlsSettings(
                                own,
                                own,
                                List.of(),
                                certificates(settings.list("Admin.TLS.ClientRootCAs")),
                                true,
                                settings.durationOrIgnore("Admin.TLS.TLSHandshakeTimeShift", Duration.ZERO));
                    }
                    if (tls == null && !Endpoint.isLoopback(listen.host())) {
                        throw new SetupException(
                                "Anyone could join channels at Admin.ListenAddress " + listen,
                                "Set Admin.TLS.Enabled, or listen on 127.0.0.1");
                    }
                    if (tls != null && tls.clientRoots().isEmpty()) {
                        throw new SetupException(
                                "Nobody could join channels at Admin.ListenAddress " + listen,
                                "List the admins' TLS certificates or their CA in Admin.TLS.ClientRootCAs");
                    }
                    return new AdminSettings(
                            listen,
                            local(listen),
                            tls,
                            settings.size("ChannelParticipation.MaxRequestBodySize", DEFAULT_BODY_BYTES));
                });
    }

    public static OrdererFile read(Path file, Map<String, String> environment) {
        return new OrdererFile(new Settings(YamlFile.read(file), "ORDERER", environment), environment);
    }

    @Override
    public String name() {
        return orderer.name();
    }

    @Override
    public Endpoint address() {
        return local(orderer.listen().get(0));
    }

    @Override
    public @Nullable TlsSettings tls() {
        if (!settings.flag("General.TLS.Enabled", true)) {
            return null;
        }
        TlsSettings.KeyChain own = keyChain("General.TLS.Certificate", "General.TLS.PrivateKey");
        List<X509Certificate> roots = certificates(settings.list("General.TLS.RootCAs"));
        boolean required = settings.flag("General.TLS.ClientAuthRequired", false);
        return new TlsSettings(
                own,
                own,
                roots,
                required ? certificates(settings.list("General.TLS.ClientRootCAs")) : List.of(),
                required,
                settings.durationOrIgnore(TIME_SHIFT, Duration.ZERO));
    }

    public ClusterKeys cluster() {
        return cluster;
    }

    public OrdererSettings settings() {
        return orderer;
    }

    /**
     * Returns a {@link Trust} that expects Fabric's block format on every channel. Only peers support Fabric-X's block
     * format.
     */
    @Override
    public Trust trust() {
        return new Trust(RealSignatures.fastest(), List.of());
    }

    @Override
    public Transport transport() {
        return new Transport(
                transport.keepalives(), transport.proxies(), cluster.read().orElse(null));
    }

    @Override
    public Transport clientTransport() {
        return transport;
    }

    @Override
    public Optional<OperationsSettings> operations() {
        return OperationsKeys.ORDERER.read(this);
    }

    @Override
    protected List<Map.Entry<String, Runnable>> lazySections() {
        return List.of(
                Map.entry("General.TLS", this::tls),
                Map.entry("Operations", this::operations),
                Map.entry("Admin", this::admin),
                Map.entry("General.Cluster", this::transport));
    }

    @Override
    protected List<IgnoredSetting> ignoredSettings() {
        return IgnoredSetting.ORDERER;
    }
}
