package dev.blockvine.node.orderer.internal.settings;

import static java.util.Objects.requireNonNull;

import dev.blockvine.node.common.internal.settings.Settings;
import dev.blockvine.node.common.internal.settings.TlsPair;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.runtime.internal.live.Transport;
import dev.blockvine.trust.internal.files.YamlFile;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;

/** The TLS settings under {@code General.Cluster}, with which an orderer meets other orderers. Version 1 did not
 * read them, so what cannot be used is passed over wherever that lets nobody more in. Thread-safe.
 */
public final class ClusterKeys {
    public static final String ROOTS = "General.Cluster.RootCAs";
    static final String TIME_SHIFT = "General.Cluster.TLSHandshakeTimeShift";
    private static final TlsPair SERVER =
            new TlsPair("General.Cluster.ServerCertificate", "General.Cluster.ServerPrivateKey");
    private static final TlsPair CLIENT =
            new TlsPair("General.Cluster.ClientCertificate", "General.Cluster.ClientPrivateKey");

    private final OrdererFile file;
    private final Settings settings;

    /** A pair or a root that has once been read is not passed over later, when its files may be in the middle of a renewal. */
    private final Set<TlsPair> pairsInUse = ConcurrentHashMap.newKeySet();

    private final Set<YamlFile.Value> rootsInUse = ConcurrentHashMap.newKeySet();

    ClusterKeys(OrdererFile file) {
        this.file = file;
        this.settings = file.values();
    }

    /** What the cluster listener shows; empty if it has no certificate of its own. */
    public Optional<TlsPair> serverPair() {
        return Optional.of(SERVER)
                .filter(pair -> ownListener().isPresent()
                        && (!hasGeneralTls() || isUsable(pair, "the cluster listener shows General.TLS.Certificate")));
    }

    /** What the orderer shows when it dials; empty if that is its server certificate, or if it dials without TLS. */
    public Optional<TlsPair> clientPair() {
        return Optional.of(CLIENT)
                .filter(pair ->
                        usesTls() && isSet(pair) && isUsable(pair, "the orderer dials with its server certificate"));
    }

    /** As in Fabric, a cluster listener with its own certificate has TLS even if the general listener has none. */
    public boolean usesTls() {
        return ownListener().isPresent() || hasGeneralTls();
    }

    private boolean hasGeneralTls() {
        return settings.flag("General.TLS.Enabled", true);
    }

    /** The authorities in those files of {@link #ROOTS} that can be read. */
    public List<X509Certificate> roots() {
        List<X509Certificate> roots = new ArrayList<>();
        List<YamlFile.Value> paths = settings.orPassOver(
                ROOTS, () -> settings.list(ROOTS), List.of(), "it is no list of files", "Begin each item with \"- \"");
        for (YamlFile.Value path : paths) {
            try {
                roots.addAll(file.certificates(List.of(path)));
                rootsInUse.add(path);
            } catch (SetupException e) {
                if (rootsInUse.contains(path)) {
                    throw e;
                }
                settings.passOver(
                        ROOTS,
                        "a file that it lists is missing, unreadable or no certificate in PEM form, and only the others count",
                        "Correct that path, or remove it");
            }
        }
        return List.copyOf(roots);
    }

    /** The setting of the time shift that holds between orderers. */
    public String timeShiftSetting() {
        return ownListener().isPresent() ? TIME_SHIFT : OrdererFile.TIME_SHIFT;
    }

    /** Empty if the orderer has no TLS at all. */
    Optional<Transport.Cluster> read() {
        if (!usesTls()) {
            return Optional.empty();
        }
        TlsSettings general = file.tls();
        Endpoint listen = ownListener().orElse(null);
        TlsSettings.KeyChain server = serverPair()
                .map(this::keyChain)
                .orElseGet(() -> requireNonNull(general).server());
        List<X509Certificate> roots = roots();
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
                        settings.durationOrPassOver(timeShiftSetting(), Duration.ZERO)),
                listen));
    }

    /** The address that requires client certificates, as the settings give it a certificate of its own. */
    private Optional<Endpoint> ownListener() {
        if (!isSet(SERVER)) {
            return Optional.empty();
        }
        Optional<Endpoint> second = file.settings().listen().stream().skip(1).findFirst();
        if (second.isEmpty()) {
            settings.passOver(
                    SERVER.certificate(),
                    "it is for a listener of the cluster's own, and there is none",
                    "Set General.Cluster.ListenAddress, and General.Cluster.ListenPort to another port than General.ListenPort");
        }
        return second;
    }

    private boolean isSet(TlsPair pair) {
        return isSet(pair.certificate()) || isSet(pair.key());
    }

    private boolean isSet(String key) {
        return settings.orPassOver(
                key,
                () -> settings.value(key).isPresent(),
                false,
                "it holds a list or further keys",
                "Give it one path");
    }

    private boolean isUsable(TlsPair pair, String instead) {
        if (pairsInUse.contains(pair)) {
            return true;
        }
        String setting = pair.certificate();
        String flaw = "it names no readable file with a certificate in PEM form";
        try {
            file.certificates(List.of(settings.required(pair.certificate())));
            setting = pair.key();
            flaw = "it names no readable file with the unencrypted key of " + pair.certificate();
            keyChain(pair);
            pairsInUse.add(pair);
            return true;
        } catch (SetupException e) {
            settings.passOver(
                    setting,
                    flaw + ", so " + instead,
                    "Give a certificate and its key in " + pair.certificate() + " and " + pair.key()
                            + ", or remove both");
            return false;
        }
    }

    private TlsSettings.KeyChain keyChain(TlsPair pair) {
        return file.keyChain(pair.certificate(), pair.key());
    }
}
