package dev.blockvine.trust.internal.provision;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.time.Instant;
import java.util.random.RandomGenerator;
import org.hyperledger.fabric.protos.msp.FabricCryptoConfig;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.msp.FabricNodeOUs;
import org.hyperledger.fabric.protos.msp.FabricOUIdentifier;

/**
 * An organisation with a signing CA and a TLS CA. Its members get their roles from the
 * organisational unit in their certificates (Fabric's node OUs).
 */
public record Organisation(
        String mspId, String domain, CertificateAuthority authority, CertificateAuthority tlsAuthority) {
    public static final String CLIENT = "client";
    public static final String PEER = "peer";
    public static final String ADMIN = "admin";
    public static final String ORDERER = "orderer";

    public static Organisation create(
            String mspId, String domain, KeyType keyType, Instant now, RandomGenerator random) {
        return new Organisation(
                mspId,
                domain,
                CertificateAuthority.root(
                        "ca." + domain, CertificateAuthority.Terms.standard(domain, keyType, now, random)),
                CertificateAuthority.root(
                        "tlsca." + domain,
                        CertificateAuthority.Terms.standard(domain, KeyType.ECDSA_P256, now, random)));
    }

    /** Returns the MSP as a channel's configuration holds it. */
    public FabricMSPConfig definition() {
        return FabricMSPConfig.newBuilder()
                .setName(mspId)
                .addRootCerts(authority.own().certificatePem())
                .addTlsRootCerts(tlsAuthority.own().certificatePem())
                .setCryptoConfig(FabricCryptoConfig.newBuilder()
                        .setSignatureHashFamily("SHA2")
                        .setIdentityIdentifierHashFunction("SHA256"))
                .setFabricNodeOus(FabricNodeOUs.newBuilder()
                        .setEnable(true)
                        .setClientOuIdentifier(unit(CLIENT))
                        .setPeerOuIdentifier(unit(PEER))
                        .setAdminOuIdentifier(unit(ADMIN))
                        .setOrdererOuIdentifier(unit(ORDERER)))
                .build();
    }

    /** Issues a certificate for a role, and returns the signing identity that holds it. */
    public SigningIdentity enrol(String name, String role, Trust trust) {
        return signer(authority.issue(name, role), trust);
    }

    public SigningIdentity signer(IssuedCertificate member, Trust trust) {
        try {
            return trust.signer(
                    trust.msp(definition().toByteString()),
                    member.certificate(),
                    member.keys().getPrivate());
        } catch (InvalidDataException e) {
            throw new IllegalArgumentException(e);
        }
    }

    private FabricOUIdentifier unit(String name) {
        return FabricOUIdentifier.newBuilder()
                .setOrganizationalUnitIdentifier(name)
                .setCertificate(authority.own().certificatePem())
                .build();
    }
}
