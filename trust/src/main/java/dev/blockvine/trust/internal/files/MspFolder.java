package dev.blockvine.trust.internal.files;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.crypto.Pem;
import dev.blockvine.trust.internal.msp.Msp;
import dev.blockvine.trust.internal.msp.Signer;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.msp.FabricNodeOUs;
import org.hyperledger.fabric.protos.msp.FabricOUIdentifier;

/** An MSP folder, as {@code cryptogen} and Fabric's CA client lay it out. Files that are not PEM are passed over. */
public final class MspFolder {
    private static final String PEM_START = "-----BEGIN ";

    private final Path folder;
    private final String setting;

    /** @param setting names the folder in errors */
    public MspFolder(Path folder, String setting) {
        this.folder = folder;
        this.setting = setting;
    }

    /** The folder's own identity, with the key in {@code keystore}, which is normally the folder of that name in it. */
    public Signer signer(String mspId, Path keystore, Trust trust) {
        return signer(
                mspId,
                trust,
                (msp, certificate, file) -> trust.signer(msp, certificate, keyFor(certificate, keystore, file)));
    }

    /** The folder's own identity, with a key that is kept elsewhere. */
    public Signer signer(String mspId, Function<X509Certificate, UnaryOperator<ByteString>> key, Trust trust) {
        return signer(mspId, trust, (msp, certificate, file) -> trust.signer(msp, certificate, key.apply(certificate)));
    }

    private interface Keying {
        Signer of(Msp msp, X509Certificate certificate, Path certificateFile) throws InvalidDataException;
    }

    private Signer signer(String mspId, Trust trust, Keying keying) {
        FabricMSPConfig definition = definition(mspId);
        List<Path> certificates = pemFiles(folder.resolve("signcerts"));
        if (certificates.isEmpty()) {
            throw lacks("signcerts");
        }
        X509Certificate certificate = KeyFiles.certificates(certificates.get(0), "the signing certificate")
                .get(0);
        try {
            Msp msp = trust.msp(definition.toByteString());
            if (!msp.hasAdmins()) {
                throw new InvalidDataException("it has neither admincerts nor an admin unit in config.yaml");
            }
            return keying.of(msp, certificate, certificates.get(0));
        } catch (InvalidDataException e) {
            throw new SetupException(
                    "The MSP folder " + folder + " (" + setting + ") is unusable: " + e.reason(),
                    "Check its certificates and its config.yaml");
        }
    }

    /** The MSP as a channel's configuration would hold it. */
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
                .addAllRevocationList(contents("crls"))
                .addAllTlsRootCerts(certificates("tlscacerts"))
                .addAllTlsIntermediateCerts(certificates("tlsintermediatecerts"));
        if (msp.getRootCertsCount() == 0) {
            throw lacks("cacerts");
        }
        if (Files.exists(folder.resolve("config.yaml"))) {
            YamlFile yaml = YamlFile.read(folder.resolve("config.yaml"));
            yaml.items("OrganizationalUnitIdentifiers")
                    .forEach(key -> msp.addOrganizationalUnitIdentifiers(unit(yaml, key)));
            if (yaml.get("NodeOUs.Enable").map(YamlFile::toBoolean).orElse(false)) {
                msp.setFabricNodeOus(FabricNodeOUs.newBuilder()
                        .setEnable(true)
                        .setClientOuIdentifier(unit(yaml, "NodeOUs.ClientOUIdentifier"))
                        .setPeerOuIdentifier(unit(yaml, "NodeOUs.PeerOUIdentifier"))
                        .setAdminOuIdentifier(unit(yaml, "NodeOUs.AdminOUIdentifier"))
                        .setOrdererOuIdentifier(unit(yaml, "NodeOUs.OrdererOUIdentifier")));
            }
        }
        return msp.build();
    }

    private FabricOUIdentifier unit(YamlFile yaml, String key) {
        FabricOUIdentifier.Builder unit = FabricOUIdentifier.newBuilder();
        yaml.get(key + ".OrganizationalUnitIdentifier")
                .ifPresent(name -> unit.setOrganizationalUnitIdentifier(name.text()));
        // cryptogen on Windows writes these paths with backslashes.
        yaml.get(key + ".Certificate")
                .ifPresent(path -> unit.setCertificate(Pem.encode(KeyFiles.certificates(
                                folder.resolve(path.text().replace('\\', '/')), path.key() + " (" + path.origin() + ")")
                        .get(0))));
        return unit.build();
    }

    private PrivateKey keyFor(X509Certificate certificate, Path keystore, Path certificateFile) {
        StringBuilder passedOver = new StringBuilder();
        for (Path file : pemFiles(keystore)) {
            try {
                PrivateKey key = Pem.privateKey(KeyFiles.readPem(file, setting));
                if (KeyFiles.matches(key, certificate)) {
                    return key;
                }
            } catch (InvalidDataException e) {
                passedOver
                        .append(" (")
                        .append(file.getFileName())
                        .append(": ")
                        .append(e.reason())
                        .append(')');
            }
        }
        throw new SetupException(
                "No key in " + keystore + " belongs to " + certificateFile + passedOver,
                "Put the certificate's private key there, unencrypted and in PEM form");
    }

    /** One plain PEM each, as a channel's configuration needs them, however the files were bundled or saved. */
    private List<ByteString> certificates(String subfolder) {
        return pemFiles(folder.resolve(subfolder)).stream()
                .flatMap(file -> KeyFiles.certificates(file, setting).stream())
                .distinct()
                .map(Pem::encode)
                .toList();
    }

    private List<ByteString> contents(String subfolder) {
        return pemFiles(folder.resolve(subfolder)).stream()
                .map(file -> KeyFiles.readPem(file, setting))
                .toList();
    }

    private List<Path> pemFiles(Path directory) {
        if (!Files.isDirectory(directory)) {
            return List.of();
        }
        try (Stream<Path> files = Files.list(directory)) {
            return files.filter(Files::isRegularFile)
                    .sorted()
                    .filter(file ->
                            KeyFiles.readPem(file, setting).toStringUtf8().contains(PEM_START))
                    .toList();
        } catch (IOException e) {
            throw new SetupException(
                    "Cannot list " + directory + ": " + Text.cause(e), "Let this user read the MSP folder");
        }
    }

    private SetupException lacks(String subfolder) {
        return new SetupException(
                folder.resolve(subfolder) + " holds no PEM certificate",
                "Point " + setting + " to a folder with cacerts, signcerts and keystore");
    }
}
