package dev.blockvine.trust.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import dev.blockvine.trust.internal.provision.CertificateAuthority;
import dev.blockvine.trust.internal.provision.IssuedCertificate;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import dev.blockvine.trust.internal.x509.Pem;
import java.time.Instant;
import java.util.List;
import java.util.SplittableRandom;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.DERBitString;
import org.bouncycastle.asn1.DERSequence;
import org.bouncycastle.asn1.x509.Certificate;
import org.hyperledger.fabric.protos.common.MSPRole.MSPRoleType;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.msp.FabricNodeOUs;
import org.hyperledger.fabric.protos.msp.FabricOUIdentifier;
import org.junit.jupiter.api.Test;

class MspTest {
    private static final Instant NOW = Instant.parse("2020-01-01T00:00:00Z");

    private final Trust trust = new Trust(RealSignatures.portable());
    private final SplittableRandom random = new SplittableRandom(1);
    private final Organisation org = Organisation.create("Org1MSP", "org1", KeyType.ECDSA_P256, NOW, random);
    private final CertificateAuthority root = org.authority();
    private final FabricMSPConfig.Builder msp = org.definition().toBuilder();

    private ValidatedIdentity validate(IssuedCertificate member) throws InvalidDataException {
        return trust.msp(msp.build().toByteString())
                .validate(trust.identity(Identity.serialize("Org1MSP", member.certificatePem())));
    }

    private void useUnitsOfAnyIssuer() {
        FabricNodeOUs.Builder units = msp.getFabricNodeOusBuilder();
        units.getClientOuIdentifierBuilder().clearCertificate();
        units.getPeerOuIdentifierBuilder().clearCertificate();
        units.getAdminOuIdentifierBuilder().clearCertificate();
        units.getOrdererOuIdentifierBuilder().clearCertificate();
    }

    @Test
    void theNodeUnitGivesTheRole() throws Exception {
        assertThat(validate(root.issue("p", "peer", "sales")).roles())
                .containsExactlyInAnyOrder(MSPRoleType.MEMBER, MSPRoleType.PEER);
        assertThatThrownBy(() -> validate(root.issue("none"))).hasMessageContaining("exactly one");
        assertThatThrownBy(() -> validate(root.issue("both", "peer", "admin"))).hasMessageContaining("exactly one");
    }

    @Test
    void withoutNodeUnitsOnlyListedAdminsHaveARole() throws Exception {
        IssuedCertificate admin = root.issue("admin");
        msp.clearFabricNodeOus().addAdmins(admin.certificatePem());
        assertThat(validate(admin).roles()).containsExactlyInAnyOrder(MSPRoleType.MEMBER, MSPRoleType.ADMIN);
        assertThat(validate(root.issue("p", "admin")).roles()).containsExactly(MSPRoleType.MEMBER);
    }

    @Test
    void aLookalikeAuthorityAndAnAuthorityItselfAreRefused() {
        Organisation lookalike = Organisation.create("Org1MSP", "org1", KeyType.ECDSA_P256, NOW, random);
        assertThatThrownBy(() -> validate(lookalike.authority().issue("p", "peer")))
                .hasMessageContaining("no valid chain");
        assertThatThrownBy(() -> validate(root.own())).hasMessageContaining("cannot be an identity");
    }

    @Test
    void onlyTheTipsOfTheTreeIssueIdentities() throws Exception {
        CertificateAuthority middle = root.intermediate("middle");
        CertificateAuthority tip = middle.intermediate("tip");
        useUnitsOfAnyIssuer();
        assertThatThrownBy(() -> validate(tip.issue("p"))).hasMessageContaining("no valid chain");
        msp.addIntermediateCerts(tip.own().certificatePem())
                .addIntermediateCerts(middle.own().certificatePem());
        assertThat(validate(tip.issue("p", "peer")).chain()).hasSize(3);
        assertThatThrownBy(() -> validate(middle.issue("p"))).hasMessageContaining("has intermediates");
        msp.addRevocationList(root.revoke(List.of(middle.own().certificate())));
        assertThatThrownBy(() -> trust.msp(msp.build().toByteString())).hasMessageContaining("middle has been revoked");
    }

    @Test
    void aUnitThatNamesAnAuthorityPinsTheIssuer() throws Exception {
        CertificateAuthority named = root.intermediate("named");
        CertificateAuthority other = root.intermediate("other");
        msp.clearFabricNodeOus()
                .addAdmins(named.issue("admin", "sales").certificatePem())
                .addIntermediateCerts(named.own().certificatePem())
                .addIntermediateCerts(other.own().certificatePem())
                .addOrganizationalUnitIdentifiers(FabricOUIdentifier.newBuilder()
                        .setOrganizationalUnitIdentifier("sales")
                        .setCertificate(named.own().certificatePem()));
        ByteString chainHash = Hashes.sha256(
                Pem.der(named.own().certificate()), Pem.der(root.own().certificate()));
        assertThat(validate(named.issue("p", "sales")).isInUnit("sales", chainHash))
                .isTrue();
        assertThatThrownBy(() -> validate(other.issue("p", "sales")))
                .hasMessageContaining("none of the MSP's organisational units");
        assertThatThrownBy(() -> validate(named.issue("p", "stores")))
                .hasMessageContaining("none of the MSP's organisational units");
    }

    @Test
    void onlyTheIssuersRevocationListCounts() throws Exception {
        IssuedCertificate peer = root.issue("p", "peer");
        msp.addRevocationList(org.tlsAuthority().revoke(List.of(peer.certificate())));
        assertThat(validate(peer).mspId()).isEqualTo("Org1MSP");
        msp.addRevocationList(root.revoke(List.of(peer.certificate())));
        assertThatThrownBy(() -> validate(peer)).hasMessageContaining("revoked");
    }

    @Test
    void expiryIsCheckedApartFromValidity() throws Exception {
        Identity expired = validate(root.until(NOW).issue("p", "peer")).identity();
        assertThatThrownBy(() -> expired.checkUnexpired(NOW.plusSeconds(1))).hasMessageContaining("expired");
    }

    @Test
    void bothFormsOfACertificateAreOneSignerAndOurOwnIsSentInTheLowForm() throws Exception {
        IssuedCertificate low = root.issue("p", "peer");
        Certificate parts = Certificate.getInstance(low.certificate().getEncoded());
        ByteString mirrored = SignaturesTest.mirrored(
                root.own().keys().getPublic(),
                ByteString.copyFrom(low.certificate().getSignature()));
        byte[] der = new DERSequence(new ASN1Encodable[] {
                    parts.getTBSCertificate(), parts.getSignatureAlgorithm(), new DERBitString(mirrored.toByteArray())
                })
                .getEncoded();
        IssuedCertificate high = new IssuedCertificate("p", Pem.certificate(ByteString.copyFrom(der)), low.keys());
        assertThat(validate(high).identity().isSameAs(validate(low).identity())).isTrue();
        assertThat(org.signer(high, trust).identity().pem())
                .isEqualTo(low.certificatePem())
                .isNotEqualTo(high.certificatePem());
    }

    @Test
    void aBlankLineAfterTheCertificateIsUntidy() throws Exception {
        ByteString pem = root.issue("p", "peer").certificatePem();
        assertThat(trust.identity(Identity.serialize("Org1MSP", pem)).isTidy()).isTrue();
        assertThat(trust.identity(Identity.serialize("Org1MSP", pem.concat(ByteString.copyFromUtf8("\n"))))
                        .isTidy())
                .isFalse();
    }

    @Test
    void deeplyNestedBytesAreNoCertificate() {
        ByteString nested = ByteString.fromHex("3080".repeat(10_000));
        assertThatThrownBy(() -> trust.identity(Identity.serialize("Org1MSP", Pem.encode(Pem.CERTIFICATE, nested))))
                .isInstanceOf(InvalidDataException.class);
    }
}
