package dev.blockvine.trust.internal.files;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.msp.Msp;
import dev.blockvine.trust.internal.msp.RuleSet;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.x509.Certificate;
import dev.blockvine.trust.internal.x509.Pem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import java.util.regex.Pattern;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.msp.FabricNodeOUs;
import org.hyperledger.fabric.protos.msp.FabricOUIdentifier;

/**
 * Reads an MSP folder, as {@code cryptogen} and Fabric's CA client lay it out. A file is ignored if it holds no PEM
 * block of the type that its subfolder is for.
 */
public final class MspFolder {
    private static final Pattern BACKUP = Pattern.compile("(?i).*(~|\\.(bak|old|orig))");

    /**
     * Matches the names of the settings that config.yaml may have. It also matches the names of
     * their sections, since a section may be left empty.
     */
    private static final Pattern KNOWN_KEY = Pattern.compile("(?i)OrganizationalUnitIdentifiers|NodeOUs(\\.Enable)?"
            + "|(OrganizationalUnitIdentifiers\\.\\d+|NodeOUs\\.(Client|Peer|Admin|Orderer)OUIdentifier)"
            + "(\\.Certificate|\\.OrganizationalUnitIdentifier)?");

    private static final int MAX_UNKNOWN_KEYS = 8;

    private final Path folder;
    private final String setting;

    private final Set<Warning> warnings = new LinkedHashSet<>();

    /** A problem with the folder that does not keep it from being used. */
    public record Warning(String cause, String fix) {}

    /**
     * Creates a reader for the folder. Nothing is read yet.
     * @param setting the setting that names the folder, for use in error messages
     */
    public MspFolder(Path folder, String setting) {
        this.folder = folder;
        this.setting = setting;
    }

    /**
     * Returns the folder's own identity. Its private key is looked for in the folder {@code
     * keystore}, which is normally the MSP folder's subfolder of that name.
     */
    public SigningIdentity signer(String mspId, Path keystore, Trust trust) {
        Keystore keys = new Keystore(keystore);
        return signer(
                mspId,
                trust,
                keys::holdsKeyOf,
                (rules, msp, own) -> rules.signer(msp, own.certificate(), keys.keyOf(own.certificate(), own.file())));
    }

    /**
     * Returns the folder's own identity, with a private key that is kept outside the folder.
     * @param key is given the chosen certificate, and returns the function that signs with its
     * private key
     */
    public SigningIdentity signer(String mspId, Function<X509Certificate, UnaryOperator<ByteString>> key, Trust trust) {
        return signer(
                mspId,
                trust,
                certificate -> true,
                (rules, msp, own) -> rules.signer(msp, own.certificate(), key.apply(own.certificate())));
    }

    /** Returns the problems that this object has found in everything that it has read so far. */
    public List<Warning> warnings() {
        return List.copyOf(warnings);
    }

    private record Candidate(X509Certificate certificate, Path file) {}

    private interface Keying {
        SigningIdentity of(Trust rules, Msp msp, Candidate own) throws InvalidDataException;
    }

    private SigningIdentity signer(String mspId, Trust trust, Predicate<X509Certificate> hasKey, Keying keying) {
        FabricMSPConfig definition = definition(mspId);
        Candidate own = signingCertificate(hasKey);
        try {
            return load(definition, own, trust, keying);
        } catch (InvalidDataException refusal) {
            try {
                SigningIdentity signer = load(definition, own, trust.under(RuleSet.VERSION_1), keying);
                warnings.add(new Warning(
                        "Fabric would refuse " + folder + ", and a channel may refuse its identity: "
                                + refusal.reason(),
                        "Issue the certificates again"));
                return signer;
            } catch (InvalidDataException alsoRefused) {
                throw new SetupException(
                        "The MSP folder " + folder + " (" + setting + ") is unusable: " + refusal.reason(),
                        "Check its certificates and its config.yaml");
            }
        }
    }

    private static SigningIdentity load(FabricMSPConfig definition, Candidate own, Trust trust, Keying keying)
            throws InvalidDataException {
        Msp msp = trust.msp(definition.toByteString());
        if (!msp.hasAdmins()) {
            throw new InvalidDataException("it has neither admincerts nor an admin unit in config.yaml");
        }
        return keying.of(trust, msp, own);
    }

    /**
     * Chooses the signing certificate. There may be several candidates, because a renewal leaves the old certificates
     * in {@code signcerts}, and a file may hold a whole chain.
     */
    private Candidate signingCertificate(Predicate<X509Certificate> hasKey) {
        List<Candidate> left = PemFiles.holding(Pem.CERTIFICATE, folder.resolve("signcerts"), setting).stream()
                .flatMap(file -> certificatesIn(file, "the signing certificate").stream()
                        .map(certificate -> new Candidate(certificate, file)))
                .toList();
        if (left.isEmpty()) {
            throw lacks("signcerts");
        }
        Instant now = Instant.now();
        left = prefer(left, each -> each.certificate().getBasicConstraints() < 0);
        left = prefer(left, each -> !BACKUP.matcher(each.file().toString()).matches());
        left = prefer(left, each -> hasKey.test(each.certificate()));
        left = prefer(left, each -> each.certificate().getNotAfter().toInstant().isAfter(now));
        Candidate first = left.get(0);
        for (Candidate other : left) {
            if (!other.certificate().equals(first.certificate())) {
                throw new SetupException(
                        "There are two signing certificates, in " + first.file() + " and " + other.file(),
                        "Keep only the one to sign with");
            }
        }
        return first;
    }

    private static List<Candidate> prefer(List<Candidate> candidates, Predicate<Candidate> isBetter) {
        List<Candidate> better = candidates.size() == 1
                ? candidates
                : candidates.stream().filter(isBetter).toList();
        return better.isEmpty() ? candidates : better;
    }

    /** Returns the MSP as a channel's configuration would hold it. */
    public FabricMSPConfig definition(String mspId) {
        if (!Files.isDirectory(folder)) {
            throw new SetupException(
                    "The MSP folder " + folder + " does not exist",
                    "Point " + setting + " to a folder with cacerts, signcerts and keystore");
        }
        FabricMSPConfig.Builder msp = FabricMSPConfig.newBuilder()
                .setName(mspId)
                .addAllRootCerts(certificates("cacerts"))
                .addAllIntermediateCerts(certificates("intermediatecerts"))
                .addAllAdmins(certificates("admincerts"))
                .addAllRevocationList(revocationLists())
                .addAllTlsRootCerts(certificates("tlscacerts"))
                .addAllTlsIntermediateCerts(certificates("tlsintermediatecerts"));
        if (msp.getRootCertsCount() == 0) {
            throw lacks("cacerts");
        }
        if (Files.exists(folder.resolve("config.yaml"))) {
            YamlFile yaml = YamlFile.read(folder.resolve("config.yaml"));
            warnOfUnknownKeys(yaml);
            yaml.items("OrganizationalUnitIdentifiers")
                    .forEach(key -> msp.addOrganizationalUnitIdentifiers(unit(yaml, key)));
            if (yaml.get("NodeOUs.Enable").map(YamlFile::toBoolean).orElse(false)) {
                FabricNodeOUs.Builder nodes = msp.getFabricNodeOusBuilder().setEnable(true);
                nodeUnit(yaml, "NodeOUs.ClientOUIdentifier").ifPresent(nodes::setClientOuIdentifier);
                nodeUnit(yaml, "NodeOUs.PeerOUIdentifier").ifPresent(nodes::setPeerOuIdentifier);
                nodeUnit(yaml, "NodeOUs.AdminOUIdentifier").ifPresent(nodes::setAdminOuIdentifier);
                nodeUnit(yaml, "NodeOUs.OrdererOUIdentifier").ifPresent(nodes::setOrdererOuIdentifier);
            }
        }
        return msp.build();
    }

    /**
     * Warns of unknown settings in config.yaml, which are ignored as in Fabric. A typo matters: it
     * can let any CA issue an organisational unit (OU), or switch off the node OUs, which give
     * members their roles.
     */
    private void warnOfUnknownKeys(YamlFile yaml) {
        yaml.all().stream()
                .filter(value -> !KNOWN_KEY.matcher(value.key()).matches())
                .limit(MAX_UNKNOWN_KEYS)
                .forEach(
                        value -> warnings.add(
                                new Warning(
                                        Text.safe(value.key()) + " (" + value.origin()
                                                + ") is not a setting and has no effect",
                                        "Check its spelling and indentation. NodeOUs has Enable, ClientOUIdentifier, PeerOUIdentifier, AdminOUIdentifier"
                                                + " and OrdererOUIdentifier, and each unit has Certificate and OrganizationalUnitIdentifier")));
    }

    /**
     * Reads a node OU, which is an organisational unit that gives its members a role such as peer
     * or admin. As in Fabric, if the unit's CA certificate cannot be read, any CA of the MSP may
     * issue the unit.
     */
    private Optional<FabricOUIdentifier> nodeUnit(YamlFile yaml, String key) {
        FabricOUIdentifier named = named(yaml, key);
        if (named.getOrganizationalUnitIdentifier().isEmpty()) {
            return Optional.empty();
        }
        var path = yaml.get(key + ".Certificate");
        if (path.isPresent()
                && !(Files.isRegularFile(resolve(path.get().text()))
                        && Files.isReadable(resolve(path.get().text())))) {
            warnings.add(new Warning(
                    path.get().key() + " (" + path.get().origin() + ") names "
                            + resolve(path.get().text())
                            + ", which cannot be read, so any CA of the MSP may issue that unit",
                    "Correct the path, or remove the line"));
            return Optional.of(named);
        }
        return Optional.of(unit(yaml, key));
    }

    private FabricOUIdentifier unit(YamlFile yaml, String key) {
        FabricOUIdentifier.Builder unit = named(yaml, key).toBuilder();
        yaml.get(key + ".Certificate")
                .ifPresent(path -> unit.setCertificate(
                        Pem.encode(certificatesIn(resolve(path.text()), path.key() + " (" + path.origin() + ")")
                                .get(0))));
        return unit.build();
    }

    private static FabricOUIdentifier named(YamlFile yaml, String key) {
        FabricOUIdentifier.Builder unit = FabricOUIdentifier.newBuilder();
        yaml.get(key + ".OrganizationalUnitIdentifier")
                .ifPresent(name -> unit.setOrganizationalUnitIdentifier(name.text()));
        return unit.build();
    }

    /** Resolves a path from config.yaml. On Windows, cryptogen writes these paths with backslashes. */
    private Path resolve(String path) {
        return folder.resolve(path.replace('\\', '/'));
    }

    /** Reads a file's certificates, including one that Fabric accepts and the JDK's parser refuses. */
    private static List<X509Certificate> certificatesIn(Path file, String purpose) {
        try {
            return KeyFiles.certificates(file, purpose);
        } catch (SetupException refused) {
            try {
                return List.of(
                        Certificate.inPem(KeyFiles.readPem(file, purpose)).toJava());
            } catch (InvalidDataException alsoRefused) {
                throw refused;
            }
        }
    }

    /**
     * Returns each certificate in a subfolder as one plain PEM block, however the files were bundled or encoded. A
     * channel's configuration needs that form.
     */
    private List<ByteString> certificates(String subfolder) {
        return PemFiles.holding(Pem.CERTIFICATE, folder.resolve(subfolder), setting).stream()
                .flatMap(file -> certificatesIn(file, setting).stream())
                .distinct()
                .map(Pem::encode)
                .toList();
    }

    private List<ByteString> revocationLists() {
        List<ByteString> lists = new ArrayList<>();
        for (Path file : PemFiles.holding(Pem.CRL, folder.resolve("crls"), setting)) {
            try {
                Pem.sections(KeyFiles.readPem(file, setting)).stream()
                        .filter(section -> section.type().equals(Pem.CRL))
                        .forEach(section -> lists.add(Pem.encode(Pem.CRL, section.der())));
            } catch (InvalidDataException e) {
                throw new SetupException(
                        "Cannot use " + file + " as a revocation list: " + e.reason(), "Give the list in PEM form");
            }
        }
        return lists;
    }

    private SetupException lacks(String subfolder) {
        return new SetupException(
                folder.resolve(subfolder) + " holds no PEM certificate",
                "Point " + setting + " to a folder with cacerts, signcerts and keystore");
    }
}
