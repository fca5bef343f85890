package dev.blockvine.trust.internal.files;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.CertificateAuthority;
import dev.blockvine.trust.internal.provision.IssuedCertificate;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.x509.Pem;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.security.Signature;
import java.security.interfaces.ECPrivateKey;
import java.time.Instant;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.bouncycastle.asn1.sec.SECObjectIdentifiers;
import org.hyperledger.fabric.protos.common.MSPRole.MSPRoleType;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Checks that each layout of an MSP folder gives the same signer as {@code cryptogen}'s layout, or else an error that
 * names the file at fault.
 */
class MspFolderTest {
    private static final String CA = "cacerts/ca-cert.pem";
    private static final String CERTIFICATE = "signcerts/peer0-cert.pem";
    private static final String KEY = "keystore/priv_sk";
    private static final String CRL = "crls/crl.pem";

    private final Trust trust = new Trust(RealSignatures.fastest());
    private final CertificateAuthority authority = CertificateAuthority.root(
            "ca", CertificateAuthority.Terms.standard("org1", KeyType.ECDSA_P256, Instant.now(), new SecureRandom()));
    private final IssuedCertificate own = authority.issue("peer0", "peer");
    private final IssuedCertificate other = authority.issue("peer0", "peer");

    @TempDir
    Path msp;

    private List<Object> clean;

    @BeforeEach
    void writeTheCleanFolder() throws Exception {
        write(CA, authority.own().certificatePem());
        write(CERTIFICATE, own.certificatePem());
        write(KEY, own.keyPem());
        write(CRL, authority.revoke(List.of(authority.issue("gone", "peer").certificate())));
        write("config.yaml", """
            NodeOUs:
              Enable: true
              PeerOUIdentifier: {Certificate: cacerts/ca-cert.pem, OrganizationalUnitIdentifier: peer}
              AdminOUIdentifier: {Certificate: cacerts/ca-cert.pem, OrganizationalUnitIdentifier: admin}
            """);
        clean = read();
    }

    private void write(String name, ByteString content) throws IOException {
        write(name, content.toStringUtf8());
    }

    private void write(String name, String content) throws IOException {
        Files.createDirectories(msp.resolve(name).getParent());
        Files.writeString(msp.resolve(name), content);
    }

    private String text(String name) throws IOException {
        return Files.readString(msp.resolve(name));
    }

    /**
     * Returns the identity and the MSP's definition, after checking that the private key belongs to
     * the identity.
     */
    private List<Object> read() throws Exception {
        MspFolder folder = new MspFolder(msp, "peer.mspConfigPath");
        SigningIdentity signer = folder.signer("Org1MSP", msp.resolve("keystore"), trust);
        ByteString message = ByteString.copyFromUtf8("hello");
        Signature check = Signature.getInstance("SHA256withECDSA");
        check.initVerify(own.certificate().getPublicKey());
        check.update(message.toByteArray());
        assertThat(check.verify(signer.sign(message).toByteArray())).isTrue();
        return List.of(signer.identity().bytes(), folder.definition("Org1MSP"));
    }

    private void refused(String... words) {
        assertThatThrownBy(this::read).isInstanceOf(SetupException.class).hasMessageContainingAll(words);
    }

    @Test
    void asFabricsCaClientLeavesItAfterSeveralEnrolments() throws Exception {
        Files.move(msp.resolve(CERTIFICATE), msp.resolve("signcerts/cert.pem"));
        Files.move(msp.resolve(KEY), msp.resolve("keystore/7be1_sk"));
        write("keystore/03fa_sk", other.keyPem());
        write("keystore/e9c4_sk", authority.issue("peer0", "peer").keyPem());
        write("intermediatecerts/localhost-7054.pem", "");
        write("IssuerPublicKey", "\0\1");
        Files.createDirectory(msp.resolve("user"));
        assertThat(read()).isEqualTo(clean);
    }

    @Test
    void asOpenSslWritesIt() throws Exception {
        var curve = SECObjectIdentifiers.secp256r1;
        var sec1 = new org.bouncycastle.asn1.sec.ECPrivateKey(
                256, ((ECPrivateKey) own.keys().getPrivate()).getS(), curve);
        write(
                KEY,
                Pem.encode("EC PARAMETERS", ByteString.copyFrom(curve.getEncoded()))
                        .concat(Pem.encode("EC PRIVATE KEY", ByteString.copyFrom(sec1.getEncoded()))));
        for (String name : List.of(CA, CERTIFICATE, CRL)) {
            write(name, "0: Bag Attributes\n    friendlyName: peer0\n" + text(name) + "\n\n");
        }
        write("signcerts/a.csr", Pem.encode("CERTIFICATE REQUEST", ByteString.copyFromUtf8("a request")));
        write("cacerts/ca.key", authority.own().keyPem());
        write("cacerts/ca.srl", "01\n");
        assertThat(read()).isEqualTo(clean);
    }

    @ParameterizedTest
    @CsvSource({"UTF-8, false", "UTF-8, true", "UTF-16LE, true", "UTF-16LE, false", "UTF-16BE, true"})
    void asWindowsSavesIt(String charset, boolean marked) throws Exception {
        for (String name : List.of(CA, CERTIFICATE, KEY, CRL, "config.yaml")) {
            Files.writeString(
                    msp.resolve(name),
                    (marked ? "\uFEFF" : "") + text(name).replace("\n", "\r\n"),
                    Charset.forName(charset));
        }
        assertThat(read()).isEqualTo(clean);
    }

    @Test
    void withStrayFiles() throws Exception {
        for (String folder : List.of("cacerts", "signcerts", "keystore", "crls", "admincerts")) {
            write(folder + "/.DS_Store", "\0\0\0\1Bud1");
            write(folder + "/.gitkeep", "");
            write(folder + "/.cert.pem.swp", "b0VIM\0-----BEGIN CERTIFICATE-----");
            write(folder + "/old/cert.pem", other.certificatePem());
            Files.createSymbolicLink(msp.resolve(folder + "/dangling"), Path.of("nowhere"));
        }
        write("keystore/a_sk", Pem.encode("ENCRYPTED PRIVATE KEY", ByteString.copyFromUtf8("secret")));
        assertThat(read()).isEqualTo(clean);
    }

    /**
     * Kubernetes makes each file a link into {@code ..data}, which is itself a link to the folder
     * that holds the secret's current version.
     */
    @Test
    void asKubernetesMountsOneSecretForEachSubfolder() throws Exception {
        for (String name : List.of(CA, CERTIFICATE, KEY, CRL, "config.yaml")) {
            Path file = msp.resolve(name);
            Path version = Files.createDirectory(file.resolveSibling("..2026_01_01"));
            Files.move(file, version.resolve(file.getFileName()));
            Files.createSymbolicLink(file.resolveSibling("..data"), version.getFileName());
            Files.createSymbolicLink(file, Path.of("..data").resolve(file.getFileName()));
        }
        assertThat(read()).isEqualTo(clean);
    }

    @Test
    void asKubernetesMountsOneSecretForAll() throws Exception {
        List<Path> entries;
        try (Stream<Path> listed = Files.list(msp)) {
            entries = listed.toList();
        }
        Path version = Files.createDirectory(msp.resolve("..2026_01_01"));
        Files.createSymbolicLink(msp.resolve("..data"), version.getFileName());
        for (Path entry : entries) {
            Files.move(entry, version.resolve(entry.getFileName()));
            Files.createSymbolicLink(entry, Path.of("..data").resolve(entry.getFileName()));
        }
        assertThat(read()).isEqualTo(clean);
    }

    @Test
    void theSigningCertificateIsFoundAmongItsChainAndFormerOnes() throws Exception {
        write(CERTIFICATE, text(CA) + text(CERTIFICATE));
        write("signcerts/a-copy.pem", own.certificatePem());
        write("signcerts/a-keyless.pem", authority.issue("peer0", "peer").certificatePem());
        write("signcerts/a.pem.bak", other.certificatePem());
        write("keystore/a_sk", other.keyPem());
        IssuedCertificate expired =
                authority.until(Instant.now().minusSeconds(5)).issue("peer0", "peer");
        write("signcerts/a-expired.pem", expired.certificatePem());
        write("keystore/b_sk", expired.keyPem());
        assertThat(read()).isEqualTo(clean);
    }

    @Test
    void twoUsableSigningCertificatesAreAmbiguous() throws IOException {
        write("signcerts/new.pem", other.certificatePem());
        write("keystore/new_sk", other.keyPem());
        refused("two signing certificates", "new.pem", "peer0-cert.pem");
    }

    @Test
    void everyRevocationListOfAFileCounts() throws IOException {
        write(CRL, text(CRL) + authority.revoke(List.of(own.certificate())).toStringUtf8());
        refused("revoked");
    }

    @Test
    void aCutOffCertificateIsNamedWithItsLine() throws IOException {
        write(CA, "subject=ca\r\n\r\n" + text(CA).substring(0, 200));
        refused(msp.resolve(CA).toString(), "line 3", "no END line");
    }

    @Test
    void aNodeUnitWhoseCertificateIsMissingIsTiedToNoAuthority() throws Exception {
        write("config.yaml", """
                NodeOUs:
                  Enable: true
                  PeerOUIdentifier: {Certificate: cacerts/gone.pem, OrganizationalUnitIdentifier: peer}
                  AdminOUIdentifier: {OrganizationalUnitIdentifier: admin}
                """);
        MspFolder folder = new MspFolder(msp, "the setting");
        assertThat(folder.signer("Org1MSP", msp.resolve("keystore"), trust)
                        .validatedIdentity()
                        .roles())
                .contains(MSPRoleType.PEER);
        assertThat(folder.warnings()).singleElement().asString().contains("config.yaml line 3", "gone.pem");
    }

    @Test
    void aMisspeltKeyOfConfigYamlGetsAWarning() throws Exception {
        write("config.yaml", """
                OrganizationalUnitIdentifiers:
                NodeOUs:
                  Enable: true
                  PeerOUIdentifier: {Certficate: cacerts/ca.pem, OrganizationalUnitIdentifier: peer}
                  AdminOUIdentifier: {OrganizationalUnitIdentifier: admin}
                  ClientOUIdentifer: {OrganizationalUnitIdentifier: client}
                """);
        MspFolder folder = new MspFolder(msp, "the setting");
        folder.signer("Org1MSP", msp.resolve("keystore"), trust);

        assertThat(folder.warnings()).hasSize(2);
        assertThat(folder.warnings().get(0).cause()).contains("PeerOUIdentifier.Certficate", "config.yaml line 4");
        assertThat(folder.warnings().get(1).cause()).contains("ClientOUIdentifer");
    }

    @Test
    void anIdentityThatOnlyTheVersion1RulesAcceptStillLoadsWithAWarning() throws Exception {
        IssuedCertificate twice = authority.issue("peer0", "peer", "peer");
        write(CERTIFICATE, twice.certificatePem());
        MspFolder folder = new MspFolder(msp, "the setting");
        assertThat(folder.signer("Org1MSP", unused -> UnaryOperator.identity(), trust)
                        .identity()
                        .pem())
                .isEqualTo(twice.certificatePem());
        assertThat(folder.warnings()).singleElement().asString().contains("Fabric would refuse", "only once");
    }

    @Test
    void anEncryptedKeyIsNamed() throws IOException {
        write(KEY, Pem.encode("ENCRYPTED PRIVATE KEY", ByteString.copyFromUtf8("secret")));
        refused("priv_sk: it is encrypted", "unencrypted");
    }
}
