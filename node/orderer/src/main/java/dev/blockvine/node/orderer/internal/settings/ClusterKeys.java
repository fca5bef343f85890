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

/**
 * Reads the TLS settings under {@code General.Cluster}, which an orderer uses towards other orderers. Files that worked
 * with the first release, which did not read these settings, must keep working. So a value that cannot be used is
 * ignored with a warning, provided that ignoring it lets no additional caller in. Thread-safe.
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

    /**
     * The certificate and key pairs that have been read successfully. {@code rootsInUse} does the same for root
     * certificates. If reading one of these fails later, that is an error and is not ignored, since its files may be in
     * the middle of a renewal.
     */
    private final Set<TlsPair> pairsInUse = ConcurrentHashMap.newKeySet();

    private final Set<YamlFile.Value> rootsInUse = ConcurrentHashMap.newKeySet();

    ClusterKeys(OrdererFile file) {
        this.file = file;
        this.settings = file.values();
    }

    /**
     * Returns the settings that name the certificate and private key of the cluster listener, which is a separate port
     * for other orderers. Returns empty if there is no such listener with its own certificate.
     */
    public Optional<TlsPair> serverPair() {
        return Optional.of(SERVER)
                .filter(pair -> ownListener().isPresent()
                        && (!hasGeneralTls() || isUsable(pair, "the cluster listener shows General.TLS.Certificate")));
    }

    /**
     * Returns the settings that name the certificate and key that the orderer dials with. The result is empty if it
     * dials with its server certificate, or without TLS.
     */
    public Optional<TlsPair> clientPair() {
        return Optional.of(CLIENT)
                .filter(pair ->
                        usesTls() && isSet(pair) && isUsable(pair, "the orderer dials with its server certificate"));
    }

    /**
     * Returns true if orderers talk over TLS. As in Fabric, a cluster listener with its own certificate has TLS even if
     * the general listener has none.
     */
    public boolean usesTls() {
        return ownListener().isPresent() || hasGeneralTls();
    }

    private boolean hasGeneralTls() {
        return settings.flag("General.TLS.Enabled", true);
    }

    /** Returns the authorities in those files of {@link #ROOTS} that can be read. */
    public List<X509Certificate> roots() {
        List<X509Certificate> roots = new ArrayList<>();
        List<YamlFile.Value> paths = settings.orIgnore(
                ROOTS, () -> settings.list(ROOTS), List.of(), "it is no list of files", "Begin each item with \"- \"");
        for (YamlFile.Value path : paths) {
            try {
                roots.addAll(file.certificates(List.of(path)));
                rootsInUse.add(path);
            } catch (SetupException e) {
                if (rootsInUse.contains(path)) {
                    throw e;
                }
                settings.ignore(
                        ROOTS,
                        "a file that it lists is missing, unreadable or no certificate in PEM form, and only the others count",
                        "Correct that path, or remove it");
            }
        }
        return List.copyOf(roots);
    }

    /**
     * Returns the key of the setting that gives the TLS time shift for connections between orderers. The time shift
     * sets back the clock by which certificates are checked, so that recently expired ones are still accepted.
     */
    public String timeShiftSetting() {
        return ownListener().isPresent() ? TIME_SHIFT : OrdererFile.TIME_SHIFT;
    }

    /** Returns the TLS settings for connections between orderers, or empty if the orderer has no TLS at all. */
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
                        settings.durationOrIgnore(timeShiftSetting(), Duration.ZERO)),
                listen));
    }

    /**
     * Returns the cluster listener's address, if the settings give it a port and a certificate of its own. That
     * listener requires client certificates.
     */
    private Optional<Endpoint> ownListener() {
        if (!isSet(SERVER)) {
            return Optional.empty();
        }
        Optional<Endpoint> second = file.settings().listen().stream().skip(1).findFirst();
        if (second.isEmpty()) {
            settings.ignore(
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
        return settings.orIgnore(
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
            settings.ignore(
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
