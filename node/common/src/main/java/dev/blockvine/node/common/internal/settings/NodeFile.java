package dev.blockvine.node.common.internal.settings;

import com.google.protobuf.ByteString;
import dev.blockvine.channel.internal.StorageSettings;
import dev.blockvine.ledger.internal.FileBlockStore;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.runtime.internal.live.Transport;
import dev.blockvine.trust.internal.files.KeyFiles;
import dev.blockvine.trust.internal.files.MspFolder;
import dev.blockvine.trust.internal.files.YamlFile;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * A node's settings file, with the environment variables that override it. There is one subclass for peers and one for
 * orderers.
 */
public abstract class NodeFile {
    /** How long before one of its certificates expires a node begins to warn. */
    public static final Duration EXPIRY_NOTICE = Duration.ofDays(30);

    public static final String SEGMENT_BYTES = "blockvine.ledger.segmentSize";
    public static final String CACHE_BYTES = "blockvine.memory.blockCache";

    protected final Settings settings;
    private final String mspIdKey;
    private final String mspFolderKey;
    private final String bccspKey;

    public NodeFile(Settings settings, String mspIdKey, String mspFolderKey, String bccspKey) {
        this.settings = settings;
        this.mspIdKey = mspIdKey;
        this.mspFolderKey = mspFolderKey;
        this.bccspKey = bccspKey;
    }

    public Path path() {
        return settings.file();
    }

    public abstract String name();

    /** Returns the address at which a client on this machine reaches the node. */
    public abstract Endpoint address();

    /**
     * Returns the node's main TLS settings, or null if TLS is off. An orderer may have separate ones for talking to
     * other orderers.
     */
    public abstract @Nullable TlsSettings tls();

    /**
     * Returns how the node makes and keeps its connections.
     *
     * @throws SetupException if an orderer's TLS settings under {@code General.Cluster} are wrong in a way that cannot
     *     be ignored
     */
    public Transport transport() {
        return clientTransport();
    }

    /**
     * Returns the transport for a client program, which presents the node's main TLS certificate and never an orderer's
     * cluster certificate.
     */
    public abstract Transport clientTransport();

    /** Returns the {@link Trust} with which the node verifies identities and blocks. */
    public abstract Trust trust();

    /** Returns the operations endpoint's settings, or empty if the file asks for no endpoint. */
    public abstract Optional<OperationsSettings> operations();

    /**
     * Returns the sections of the file that the node reads only on demand. Each entry has a section's key, and an
     * action that reads the section so that {@link SettingsReview} can check it.
     */
    protected abstract List<Map.Entry<String, Runnable>> lazySections();

    /**
     * Returns the Fabric settings for this kind of node that affect security or connectivity, and that Blockvine
     * ignores.
     */
    protected abstract List<IgnoredSetting> ignoredSettings();

    /** Returns the file's settings, whose values can be looked up by key. */
    public Settings values() {
        return settings;
    }

    public String mspIdKey() {
        return mspIdKey;
    }

    public String mspFolderKey() {
        return mspFolderKey;
    }

    public Path mspFolder() {
        return settings.path(settings.required(mspFolderKey));
    }

    /** Returns the node's own signing identity, which must not have expired. */
    public SigningIdentity signer(Trust trust) {
        settings.value(bccspKey + ".Default")
                .filter(provider -> !provider.text().equalsIgnoreCase("SW"))
                .ifPresent(provider -> {
                    throw YamlFile.wrong(
                            provider,
                            "Use SW: Blockvine reads its key from a file, unless a program gives it a signer");
                });
        return unexpired(new MspFolder(mspFolder(), mspFolderKey).signer(mspId(), keystore(), trust));
    }

    public Path keystore() {
        return settings.value(bccspKey + ".SW.FileKeyStore.KeyStore")
                .map(settings::path)
                .orElse(mspFolder().resolve("keystore"));
    }

    /** Returns the node's own signing identity, which signs through {@code key} instead of with a key file. */
    public SigningIdentity signer(Trust trust, Function<X509Certificate, UnaryOperator<ByteString>> key) {
        return unexpired(new MspFolder(mspFolder(), mspFolderKey).signer(mspId(), key, trust));
    }

    /** Returns the signing identity in another MSP folder of the node's organisation. */
    public SigningIdentity signer(Path folder, String setting, Trust trust) {
        return unexpired(new MspFolder(folder, setting).signer(mspId(), folder.resolve("keystore"), trust));
    }

    public String mspId() {
        return settings.required(mspIdKey).text();
    }

    private static SigningIdentity unexpired(SigningIdentity signer) {
        try {
            signer.identity().checkUnexpired(Instant.now());
            return signer;
        } catch (InvalidDataException e) {
            throw new SetupException("Cannot sign: " + e.reason(), "Renew it, and put the new one into signcerts");
        }
    }

    public StorageSettings storage(String folderKey, long windowBytes) {
        return new StorageSettings(
                settings.path(settings.required(folderKey)).resolve("blockvine"),
                settings.size(SEGMENT_BYTES, FileBlockStore.DEFAULT_SEGMENT_BYTES),
                settings.heapShare(CACHE_BYTES, StorageSettings.DEFAULT_CACHE_BYTES, 12),
                windowBytes);
    }

    public TlsSettings.KeyChain keyChain(String certificateKey, String keyKey) {
        List<X509Certificate> chain = certificates(List.of(settings.required(certificateKey)));
        return new TlsSettings.KeyChain(
                KeyFiles.privateKey(settings.path(settings.required(keyKey)), keyKey, chain.get(0)), chain);
    }

    public List<X509Certificate> certificates(List<YamlFile.Value> files) {
        return files.stream()
                .flatMap(file -> KeyFiles.certificates(settings.path(file), file.key()).stream())
                .toList();
    }

    public static boolean isWildcard(Endpoint endpoint) {
        return endpoint.host().equals("0.0.0.0") || endpoint.host().equals("::");
    }

    public static Endpoint local(Endpoint endpoint) {
        return isWildcard(endpoint) ? new Endpoint("127.0.0.1", endpoint.port()) : endpoint;
    }
}
