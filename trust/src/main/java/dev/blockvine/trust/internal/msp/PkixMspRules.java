package dev.blockvine.trust.internal.msp;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.trust.internal.x509.Pem;
import java.security.GeneralSecurityException;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.MSPRole;
import org.hyperledger.fabric.protos.msp.FabricCryptoConfig;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.msp.FabricNodeOUs;
import org.hyperledger.fabric.protos.msp.FabricOUIdentifier;

/** The checks that an orderer makes on a new or changed MSP under {@link RuleSet#VERSION_1}, beyond loading it. */
public final class PkixMspRules {
    private PkixMspRules() {}

    public static void check(ByteString encoded, Trust trust) throws InvalidDataException {
        FabricMSPConfig config = Wire.parse(FabricMSPConfig.parser(), encoded, "the MSP");
        Msp msp = trust.msp(encoded);
        if (config.hasSigningIdentity()) {
            throw new InvalidDataException("it holds a signing identity");
        }
        if (!msp.hasAdmins()) {
            throw new InvalidDataException("it has neither admin certificates nor an admin unit");
        }
        FabricCryptoConfig crypto = config.getCryptoConfig();
        if (!crypto.getSignatureHashFamily().matches("|SHA2|SHA3")
                || !crypto.getIdentityIdentifierHashFunction().matches("|SHA(3_)?(256|384)")) {
            throw new InvalidDataException("it names an unknown hash function");
        }
        List<X509Certificate> authorities = tree(config.getRootCertsList(), config.getIntermediateCertsList());
        if (config.getTlsRootCertsCount() + config.getTlsIntermediateCertsCount() > 0) {
            tree(config.getTlsRootCertsList(), config.getTlsIntermediateCertsList());
        }
        for (FabricOUIdentifier unit : config.getOrganizationalUnitIdentifiersList()) {
            checkAmong(unit.getCertificate(), authorities);
        }
        FabricNodeOUs nodes = config.getFabricNodeOus();
        for (FabricOUIdentifier unit : List.of(
                nodes.getClientOuIdentifier(),
                nodes.getPeerOuIdentifier(),
                nodes.getAdminOuIdentifier(),
                nodes.getOrdererOuIdentifier())) {
            if (!unit.getCertificate().isEmpty()) {
                checkAmong(unit.getCertificate(), authorities);
            }
        }
        for (ByteString admin : config.getAdminsList()) {
            Set<MSPRole.MSPRoleType> roles = msp.validate(
                            trust.identity(Identity.serialize(msp.id(), Pem.encode(one(admin)))))
                    .roles();
            if (roles.contains(MSPRole.MSPRoleType.PEER) || roles.contains(MSPRole.MSPRoleType.ORDERER)) {
                throw new InvalidDataException("a node is listed as an admin");
            }
        }
    }

    /**
     * Checks that the roots are self-signed and that each intermediate has a chain to a root.
     * Returns the roots and the intermediates together.
     */
    private static List<X509Certificate> tree(List<ByteString> rootPems, List<ByteString> intermediatePems)
            throws InvalidDataException {
        List<X509Certificate> all = new ArrayList<>();
        for (ByteString pem :
                Stream.concat(rootPems.stream(), intermediatePems.stream()).toList()) {
            all.add(one(pem));
        }
        List<X509Certificate> roots = all.subList(0, rootPems.size());
        for (X509Certificate root : roots) {
            try {
                root.verify(root.getPublicKey());
            } catch (GeneralSecurityException e) {
                throw new InvalidDataException("its root " + SubjectNames.commonName(root) + " is not self-signed");
            }
        }
        return new PkixAuthorities(roots, all.subList(roots.size(), all.size()), List.of()).all();
    }

    private static void checkAmong(ByteString pem, List<X509Certificate> authorities) throws InvalidDataException {
        if (!authorities.contains(one(pem))) {
            throw new InvalidDataException("a unit names a certificate that is none of its authorities");
        }
    }

    /**
     * Reads an entry that must be one plain certificate. Go reads only the first PEM block, and only if it starts a
     * line.
     */
    private static X509Certificate one(ByteString pem) throws InvalidDataException {
        List<X509Certificate> certificates = Pem.certificates(pem);
        X509Certificate first = certificates.get(0);
        if (!pem.toStringUtf8()
                        .replace("\r\n", "\n")
                        .strip()
                        .equals(Pem.encode(first).toStringUtf8().strip())
                || !pem.toStringUtf8().matches("(?s)(\r?\n)*-.*")) {
            throw new InvalidDataException(
                    "the entry for " + SubjectNames.commonName(first) + " is not one plain PEM certificate");
        }
        if (first.getSerialNumber().signum() < 0 || first.hasUnsupportedCriticalExtension()) {
            throw new InvalidDataException("the certificate of " + SubjectNames.commonName(first)
                    + " has a negative serial number or an unknown critical extension");
        }
        return first;
    }
}
