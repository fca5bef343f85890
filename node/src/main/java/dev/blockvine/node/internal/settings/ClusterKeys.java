package dev.blockvine.node.internal.settings;

import static java.util.Objects.requireNonNull;

import dev.blockvine.node.internal.settings.NodeOutline.TlsPair;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.runtime.internal.live.Transport;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** The TLS settings under {@code General.Cluster}, with which an orderer meets other orderers. */
final class ClusterKeys {
    static final String ROOTS = "General.Cluster.RootCAs";
    static final String TIME_SHIFT = "General.Cluster.TLSHandshakeTimeShift";
    private static final TlsPair SERVER =
            new TlsPair("General.Cluster.ServerCertificate", "General.Cluster.ServerPrivateKey");
    private static final TlsPair CLIENT =
            new TlsPair("General.Cluster.ClientCertificate", "General.Cluster.ClientPrivateKey");

    private final OrdererFile file;
    private final Settings settings;

    ClusterKeys(OrdererFile file) {
        this.file = file;
        this.settings = file.settings;
    }

    /** What the cluster listener shows; empty if it has no certificate of its own. */
    Optional<TlsPair> serverPair() {
        return Optional.of(SERVER).filter(this::isSet);
    }

    /** What the orderer shows when it dials; empty if that is its server certificate, or if it dials without TLS. */
    Optional<TlsPair> clientPair() {
        return Optional.of(CLIENT).filter(pair -> usesTls() && isSet(pair));
    }

    /** As in Fabric, a cluster listener with its own certificate has TLS even if the general listener has none. */
    boolean usesTls() {
        return serverPair().isPresent() || settings.flag("General.TLS.Enabled", true);
    }

    /** The setting of the time shift that holds between orderers. */
    String timeShiftSetting() {
        return serverPair().isPresent() ? TIME_SHIFT : OrdererFile.TIME_SHIFT;
    }

    /** Empty if the orderer has no TLS at all. */
    Optional<Transport.Cluster> read() {
        if (!usesTls()) {
            return Optional.empty();
        }
        TlsSettings general = file.tls();
        Endpoint listen = serverPair().isPresent() ? ownListener() : null;
        TlsSettings.KeyChain server = serverPair()
                .map(this::keyChain)
                .orElseGet(() -> requireNonNull(general).server());
        List<X509Certificate> roots = file.certificates(settings.list(ROOTS));
        return Optional.of(new Transport.Cluster(
                new TlsSettings(
                        server,
                        clientPair().map(this::keyChain).orElse(server),
                        Stream.concat(
                                        Stream.ofNullable(general).flatMap(on -> on.serverRoots().stream()),
                                        roots.stream())
                                .toList(),
                        roots,
                        true,
                        settings.duration(timeShiftSetting(), Duration.ZERO)),
                listen));
    }

    private Endpoint ownListener() {
        List<Endpoint> listen = file.settings().listen();
        if (listen.size() < 2) {
            throw new SetupException(
                    SERVER.certificate() + " is for a listener of the cluster's own, and there is none",
                    "Set General.Cluster.ListenAddress, and General.Cluster.ListenPort to another port than General.ListenPort");
        }
        return listen.get(1);
    }

    private boolean isSet(TlsPair pair) {
        return settings.value(pair.certificate())
                .or(() -> settings.value(pair.key()))
                .isPresent();
    }

    private TlsSettings.KeyChain keyChain(TlsPair pair) {
        return file.keyChain(pair.certificate(), pair.key());
    }
}
