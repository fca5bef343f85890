package dev.blockvine.node.server.internal;

import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.common.internal.settings.Settings;
import dev.blockvine.node.common.internal.settings.TlsPair;
import dev.blockvine.node.orderer.internal.settings.ClusterKeys;
import dev.blockvine.node.orderer.internal.settings.OrdererFile;
import dev.blockvine.node.peer.internal.settings.PeerFile;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.live.TlsSettings;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/**
 * Gives {@code blockvine check} a node's addresses, folders and certificates one at a time, so that one mistake does
 * not hide the rest. They come with the names of their settings, for use in findings. A method that reads a wrong file
 * or setting throws a {@code SetupException}.
 */
public final class SettingsOutline {
    public static final String CLUSTER_ROOTS = ClusterKeys.ROOTS;

    private final NodeFile file;
    private final Settings settings;

    /** An address, and the setting that it comes from. */
    public record Address(String setting, Endpoint endpoint) {}

    public SettingsOutline(NodeFile file) {
        this.file = file;
        this.settings = file.values();
    }

    public NodeFile file() {
        return file;
    }

    public boolean isPeer() {
        return file instanceof PeerFile;
    }

    public String mspIdSetting() {
        return file.mspIdKey();
    }

    public String mspFolderSetting() {
        return file.mspFolderKey();
    }

    public String dataSetting() {
        return isPeer() ? "peer.fileSystemPath" : "FileLedger.Location";
    }

    public String tlsSetting() {
        return isPeer() ? "peer.tls.enabled" : "General.TLS.Enabled";
    }

    public String rootsSetting() {
        return isPeer() ? "peer.tls.rootcert.file" : "General.TLS.RootCAs";
    }

    /** Returns the folder that holds the node's own {@code blockvine} folder. */
    public Path dataFolder() {
        return settings.path(settings.required(dataSetting()));
    }

    /** Returns the settings that name the node's TLS server certificate and key, or empty if TLS is off. */
    public Optional<TlsPair> serverPair() {
        return Optional.of(
                        isPeer()
                                ? new TlsPair("peer.tls.cert.file", "peer.tls.key.file")
                                : new TlsPair("General.TLS.Certificate", "General.TLS.PrivateKey"))
                .filter(pair -> settings.flag(tlsSetting(), true));
    }

    /**
     * Returns the settings that name the node's second TLS certificate and private key, or empty if no such pair is in
     * use. For a peer, that is the pair that it dials with. For an orderer, it is the pair of the admin endpoint.
     */
    public Optional<TlsPair> secondPair() {
        if (!isPeer()) {
            return Optional.of(new TlsPair("Admin.TLS.Certificate", "Admin.TLS.PrivateKey"))
                    .filter(pair -> settings.value("Admin.ListenAddress").isPresent()
                            && settings.flag("ChannelParticipation.Enabled", true)
                            && settings.flag("Admin.TLS.Enabled", false));
        }
        return Optional.of(new TlsPair("peer.tls.clientCert.file", "peer.tls.clientKey.file"))
                .filter(pair -> serverPair().isPresent()
                        && settings.value(pair.certificate())
                                .or(() -> settings.value(pair.key()))
                                .isPresent());
    }

    /**
     * Returns the settings that name the TLS certificate and private key of an orderer's cluster listener, which is a
     * separate port for other orderers. Returns empty if there is no such listener with its own certificate.
     */
    public Optional<TlsPair> clusterServerPair() {
        return cluster().flatMap(ClusterKeys::serverPair);
    }

    /**
     * Returns the settings that name the TLS certificate and private key that an orderer dials with. Returns empty
     * unless the orderer has a separate pair for dialling.
     */
    public Optional<TlsPair> clusterClientPair() {
        return cluster().flatMap(ClusterKeys::clientPair);
    }

    /** Returns the authorities under {@link #CLUSTER_ROOTS}, if they are in use. */
    public List<X509Certificate> clusterRoots() {
        return cluster().filter(ClusterKeys::usesTls).map(ClusterKeys::roots).orElse(List.of());
    }

    /**
     * Returns the TLS time shift that an orderer applies on connections where it presents {@code pair}, or zero for a
     * peer. The time shift is how long after its expiry a certificate is still accepted. Other orderers are assumed to
     * use the same time shift.
     */
    public Duration timeShift(TlsPair pair) {
        return cluster()
                .map(cluster -> pair.certificate().startsWith("General.Cluster.")
                        ? cluster.timeShiftSetting()
                        : pair.certificate().replace("Certificate", "TLSHandshakeTimeShift"))
                .map(setting -> settings.durationOrIgnore(setting, Duration.ZERO))
                .orElse(Duration.ZERO);
    }

    private Optional<ClusterKeys> cluster() {
        return file instanceof OrdererFile orderer ? Optional.of(orderer.cluster()) : Optional.empty();
    }

    public List<X509Certificate> certificates(TlsPair pair) {
        return file.certificates(List.of(settings.required(pair.certificate())));
    }

    public TlsSettings.KeyChain keyChain(TlsPair pair) {
        return file.keyChain(pair.certificate(), pair.key());
    }

    /** Returns the TLS authorities that the node trusts when it dials, besides those of its channels. */
    public List<X509Certificate> roots() {
        return file.certificates(isPeer() ? List.of(settings.required(rootsSetting())) : settings.list(rootsSetting()));
    }

    public Address listen() {
        if (file instanceof PeerFile peer) {
            return new Address("peer.listenAddress", peer.settings().listen());
        }
        return new Address(
                "General.ListenAddress",
                ((OrdererFile) file).settings().listen().get(0));
    }

    /** Returns the address at which a client on this machine reaches the node's main listener. */
    public Endpoint local() {
        return NodeFile.local(listen().endpoint);
    }

    /**
     * Returns the address at which a client on this machine reaches an orderer's cluster listener, or empty if there is
     * no separate port for other orderers.
     */
    public Optional<Endpoint> localCluster() {
        return file instanceof OrdererFile orderer
                ? orderer.settings().listen().stream().skip(1).findFirst().map(NodeFile::local)
                : Optional.empty();
    }

    /**
     * Returns the addresses at which a peer tells others to dial it. An orderer has none here, as its addresses are in
     * its channels' configs.
     */
    public List<Address> advertised() {
        List<Address> addresses = new ArrayList<>();
        if (file instanceof PeerFile peer) {
            addresses.add(new Address(
                    settings.value("peer.gossip.endpoint").isPresent() ? "peer.gossip.endpoint" : "peer.address",
                    peer.settings().internal()));
            Optional.ofNullable(peer.settings().external())
                    .ifPresent(external -> addresses.add(new Address("peer.gossip.externalEndpoint", external)));
        }
        return addresses;
    }
}
