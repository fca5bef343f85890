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
 * The parts of a node's settings under the names that the operator wrote, so that each can be tried by itself. What reads
 * a file or a key throws a {@code SetupException} if that is wrong.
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

    /** The folder that the node's own {@code blockvine} folder is in. */
    public Path dataFolder() {
        return settings.path(settings.required(dataSetting()));
    }

    /** What the node shows to those who dial it; empty if TLS is off. */
    public Optional<TlsPair> serverPair() {
        return Optional.of(
                        isPeer()
                                ? new TlsPair("peer.tls.cert.file", "peer.tls.key.file")
                                : new TlsPair("General.TLS.Certificate", "General.TLS.PrivateKey"))
                .filter(pair -> settings.flag(tlsSetting(), true));
    }

    /** A peer's pair for dialling or an orderer's for its admin endpoint, if it has one in use. */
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

    /** What an orderer's cluster listener shows, if that has a certificate of its own. */
    public Optional<TlsPair> clusterServerPair() {
        return cluster().flatMap(ClusterKeys::serverPair);
    }

    /** What an orderer shows when it dials, if that is not its server certificate. */
    public Optional<TlsPair> clusterClientPair() {
        return cluster().flatMap(ClusterKeys::clientPair);
    }

    /** The authorities under {@link #CLUSTER_ROOTS}, if they are in use. */
    public List<X509Certificate> clusterRoots() {
        return cluster().filter(ClusterKeys::usesTls).map(ClusterKeys::roots).orElse(List.of());
    }

    /** The time shift that an orderer applies where it shows {@code pair}. Its fellows are taken to have the same. */
    public Duration timeShift(TlsPair pair) {
        return cluster()
                .map(cluster -> pair.certificate().startsWith("General.Cluster.")
                        ? cluster.timeShiftSetting()
                        : pair.certificate().replace("Certificate", "TLSHandshakeTimeShift"))
                .map(setting -> settings.durationOrPassOver(setting, Duration.ZERO))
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

    /** The authorities that the node trusts when it dials, besides its channels'. */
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

    /** Where a client on this machine reaches the listening socket. */
    public Endpoint local() {
        return NodeFile.local(listen().endpoint);
    }

    /** Where a client on this machine reaches an orderer's cluster listener, if that has a port of its own. */
    public Optional<Endpoint> localCluster() {
        return file instanceof OrdererFile orderer
                ? orderer.settings().listen().stream().skip(1).findFirst().map(NodeFile::local)
                : Optional.empty();
    }

    /** Where a peer tells others to dial it. An orderer's addresses are in its channels. */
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
