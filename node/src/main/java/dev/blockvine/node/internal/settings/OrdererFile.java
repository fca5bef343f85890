package dev.blockvine.node.internal.settings;

import dev.blockvine.ledger.internal.WindowedStore;
import dev.blockvine.node.internal.Http;
import dev.blockvine.node.internal.Node;
import dev.blockvine.node.internal.OrdererNode;
import dev.blockvine.node.internal.OrdererSettings;
import dev.blockvine.node.internal.PeerSettings;
import dev.blockvine.node.internal.admin.AdminSettings;
import dev.blockvine.ordering.internal.Engines;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.live.Proxies;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.runtime.internal.live.Transport;
import dev.blockvine.trust.internal.files.YamlFile;
import dev.blockvine.trust.internal.msp.Signer;
import dev.blockvine.trust.internal.msp.Trust;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** An orderer's {@code orderer.yaml}. */
public final class OrdererFile extends NodeFile {
    static final String TIME_SHIFT = "General.TLS.TLSHandshakeTimeShift";

    private static final String NO_EXPIRATION_CHECKS = "General.Authentication.NoExpirationChecks";
    private static final int DEFAULT_PORT = 7050;
    private static final long DEFAULT_BODY_BYTES = 1 << 20;

    private final OrdererSettings orderer;
    final Transport transport;
    final ClusterKeys cluster;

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
                OrdererStore.read(settings),
                OrdererSettings.DEFAULT_JOURNAL_BYTES,
                settings.duration("General.Authentication.TimeWindow", PeerSettings.DEFAULT_TIME_WINDOW),
                new KafkaKeys(settings).read(),
                settings.orPassOver(
                        NO_EXPIRATION_CHECKS,
                        () -> settings.flag(NO_EXPIRATION_CHECKS, false),
                        false,
                        "it is no flag, so expiry is checked",
                        "Write true or false"));
        cluster = new ClusterKeys(this);
        transport = new Transport(TransportKeys.ofOrderer(settings), Proxies.of(environment), null);
    }

    private Endpoint listen(String section, int defaultPort) {
        int port = settings.count(section + ".ListenPort", defaultPort, Endpoint.MAX_PORT);
        return settings.value(section + ".ListenAddress")
                .map(host -> Endpoint.of(host.text(), port)
                        .orElseThrow(() -> YamlFile.wrong(host, "Write a host name or an IP address, without a port")))
                .orElse(new Endpoint("127.0.0.1", port));
    }

    /** Empty if the channel participation API is off. */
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
                                settings.durationOrPassOver("Admin.TLS.TLSHandshakeTimeShift", Duration.ZERO));
                    }
                    if (tls == null && !Http.isLoopback(listen.host())) {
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
                settings.durationOrPassOver(TIME_SHIFT, Duration.ZERO));
    }

    public OrdererSettings settings() {
        return orderer;
    }

    @Override
    public Node open(NodeRuntime runtime, Trust trust, Signer signer, List<LedgerBlock> joins) {
        return new OrdererNode(runtime, trust, signer, orderer, Engines.installed(), joins);
    }
}
