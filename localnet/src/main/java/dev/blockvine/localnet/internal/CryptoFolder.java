package dev.blockvine.localnet.internal;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.trust.internal.provision.IssuedCertificate;
import dev.blockvine.trust.internal.provision.Organisation;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Locale;

/**
 * Writes one organisation's keys and certificates, in the layout of Fabric's {@code cryptogen}. Only the files' owner
 * may read the private keys.
 */
final class CryptoFolder {
    private final Path folder;
    private final Organisation org;

    private CryptoFolder(Path folder, Organisation org) {
        this.folder = folder;
        this.org = org;
    }

    /** Writes the organisation's certificate authorities, its MSP folder and its admin. */
    static CryptoFolder write(Path parent, Organisation org) throws IOException {
        CryptoFolder crypto = new CryptoFolder(parent.resolve(org.domain()), org);
        writePair(crypto.folder.resolve("ca"), org.authority().own());
        writePair(crypto.folder.resolve("tlsca"), org.tlsAuthority().own());
        crypto.writeMsp(crypto.folder.resolve("msp"));
        crypto.addUser("Admin", Organisation.ADMIN);
        return crypto;
    }

    void addUser(String name, String role) throws IOException {
        writeMember(folder.resolve("users").resolve(name + "@" + org.domain()), role, "client", List.of("localhost"));
    }

    /** Writes a node's keys, and returns its folder, which holds {@code msp} and {@code tls}. */
    Path addNode(String host, String role) throws IOException {
        String name = host + "." + org.domain();
        Path home = folder.resolve(role + "s").resolve(name);
        writeMember(home, role, "server", List.of(name, "localhost", NetworkPlan.HOST));
        return home;
    }

    private void writeMember(Path home, String role, String tlsName, List<String> hosts) throws IOException {
        String name = home.getFileName().toString();
        IssuedCertificate signing = org.authority().issue(name, role);
        writeMsp(home.resolve("msp"));
        writePublic(home.resolve("msp/signcerts").resolve(fileName(signing)), signing.certificatePem());
        writeSecret(home.resolve("msp/keystore/priv_sk"), signing.keyPem());
        IssuedCertificate tls = org.tlsAuthority().issueForTls(name, hosts);
        writePublic(home.resolve("tls/ca.crt"), org.tlsAuthority().own().certificatePem());
        writePublic(home.resolve("tls").resolve(tlsName + ".crt"), tls.certificatePem());
        writeSecret(home.resolve("tls").resolve(tlsName + ".key"), tls.keyPem());
    }

    private void writeMsp(Path msp) throws IOException {
        String authority = "cacerts/" + fileName(org.authority().own());
        Files.createDirectories(msp.resolve("admincerts"));
        writePublic(msp.resolve(authority), org.authority().own().certificatePem());
        writePublic(
                msp.resolve("tlscacerts").resolve(fileName(org.tlsAuthority().own())),
                org.tlsAuthority().own().certificatePem());
        StringBuilder yaml = new StringBuilder("NodeOUs:\n  Enable: true\n");
        for (String role : List.of("Client", "Peer", "Admin", "Orderer")) {
            yaml.append("  ")
                    .append(role)
                    .append("OUIdentifier:\n    Certificate: ")
                    .append(authority)
                    .append("\n    OrganizationalUnitIdentifier: ")
                    .append(role.toLowerCase(Locale.ROOT))
                    .append('\n');
        }
        Files.writeString(msp.resolve("config.yaml"), yaml);
    }

    private static void writePair(Path folder, IssuedCertificate issued) throws IOException {
        writePublic(folder.resolve(fileName(issued)), issued.certificatePem());
        writeSecret(folder.resolve("priv_sk"), issued.keyPem());
    }

    private static String fileName(IssuedCertificate issued) {
        return issued.name() + "-cert.pem";
    }

    private static void writePublic(Path file, ByteString content) throws IOException {
        Files.createDirectories(requireNonNull(file.getParent()));
        Files.write(file, content.toByteArray());
    }

    private static void writeSecret(Path file, ByteString content) throws IOException {
        Files.createDirectories(requireNonNull(file.getParent()));
        if (file.getFileSystem().supportedFileAttributeViews().contains("posix")) {
            Files.createFile(file, PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
        }
        Files.write(file, content.toByteArray());
    }
}
