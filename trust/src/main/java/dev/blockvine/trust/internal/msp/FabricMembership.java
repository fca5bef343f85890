package dev.blockvine.trust.internal.msp;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.crypto.SignatureScheme;
import dev.blockvine.trust.internal.x509.Certificate;
import dev.blockvine.trust.internal.x509.Pem;
import dev.blockvine.trust.internal.x509.RevocationList;
import dev.blockvine.trust.internal.x509.SubjectKey;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.hyperledger.fabric.protos.common.MSPRole.MSPRoleType;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;

/** Loads an MSP and judges its members as Fabric does. */
final class FabricMembership implements Membership {
    private final MspVersion version;
    private final String identifierHash;
    private final SignatureScheme.HashFamily hashFamily;
    private final List<RevocationList> revocations = new ArrayList<>();
    private final Authorities authorities;
    private final OrganisationalUnits units;
    private final Set<Certificate> admins = new LinkedHashSet<>();

    FabricMembership(FabricMSPConfig config, MspVersion version) throws InvalidDataException {
        this.version = version;
        identifierHash = Msp.identifierHash(config);
        hashFamily = switch (config.getCryptoConfig().getSignatureHashFamily()) {
            case "", "SHA2" -> SignatureScheme.HashFamily.SHA2;
            case "SHA3" -> SignatureScheme.HashFamily.SHA3;
            default -> SignatureScheme.HashFamily.UNKNOWN;
        };
        for (ByteString list : config.getRevocationListList()) {
            revocations.add(RevocationList.parse(list));
        }
        authorities = Authorities.ofIdentities(config, revocations);
        Authorities.checkTls(config, revocations);
        units = new OrganisationalUnits(config, version, authorities);
        if (config.hasSigningIdentity()) {
            authorities.canonical(Certificate.inPem(config.getSigningIdentity().getPublicSigner()));
            Pem.privateKey(config.getSigningIdentity().getPrivateSigner().getKeyMaterial());
        }
        for (Certificate admin : Certificate.inEach(config.getAdminsList())) {
            try {
                admins.add(checkedAdmin(authorities.canonical(admin)));
            } catch (InvalidDataException e) {
                throw new InvalidDataException("a listed admin is no valid member: " + e.reason());
            }
        }
        if (version.isAtLeast(MspVersion.V1_4_3) && !hasAdmins()) {
            throw new InvalidDataException("it has neither admin certificates nor an admin unit");
        }
    }

    /**
     * Checks a certificate in the MSP's list of admins. Normally it must be a fully valid member.
     * But from MSP version 1.4.3 on, if the MSP gives roles by organisational unit (node OUs),
     * Fabric requires only a chain and the client or admin unit. A revoked admin then does not keep
     * the MSP from loading.
     */
    private Certificate checkedAdmin(Certificate admin) throws InvalidDataException {
        if (units.usesNodeUnits() && version.isAtLeast(MspVersion.V1_4_3)) {
            authorities.chainOf(admin);
        } else {
            validChain(admin);
        }
        if (units.usesNodeUnits()
                && Collections.disjoint(units.rolesOf(admin), Set.of(MSPRoleType.CLIENT, MSPRoleType.ADMIN))) {
            throw new InvalidDataException("it has neither the client nor the admin unit");
        }
        return admin;
    }

    @Override
    public ValidatedIdentity validate(Identity identity) throws InvalidDataException {
        Certificate certificate = canonical(identity);
        List<Certificate> issuers = validChain(certificate).stream().skip(1).toList();
        Set<MSPRoleType> roles = units.rolesOf(certificate);
        roles.add(MSPRoleType.MEMBER);
        if (admins.contains(certificate)) {
            roles.add(MSPRoleType.ADMIN);
        }
        List<X509Certificate> chain = new ArrayList<>();
        for (Certificate issuer : issuers) {
            chain.add(issuer.toJava());
        }
        return new ValidatedIdentity(
                identity,
                Hashes.sha256(certificate.der()),
                List.copyOf(chain),
                Hashes.named(
                        identifierHash,
                        ByteString.copyFrom(
                                issuers.stream().map(Certificate::der).toList())),
                certificate.subject().units(),
                Collections.unmodifiableSet(roles),
                hashFamily);
    }

    @Override
    public Optional<ValidatedIdentity> recognise(Identity identity) {
        try {
            Certificate certificate = canonical(identity);
            return Optional.of(new ValidatedIdentity(
                    identity,
                    Hashes.sha256(certificate.der()),
                    List.of(),
                    ByteString.EMPTY,
                    List.of(),
                    admins.contains(certificate) ? Set.of(MSPRoleType.ADMIN) : Set.of(),
                    hashFamily));
        } catch (InvalidDataException unreadable) {
            return Optional.empty();
        }
    }

    @Override
    public ByteString canonical(ByteString pem) throws InvalidDataException {
        Certificate certificate = authorities.canonical(Certificate.inPem(pem));
        authorities.checkNotRevoked(authorities.chainOf(certificate));
        return certificate.der();
    }

    /**
     * Returns the identity's certificate as Fabric holds it, with any ECDSA signature in the low-S
     * form. The PEM is parsed again, because a node's own identity may have been read under the
     * first release's rules.
     */
    private Certificate canonical(Identity identity) throws InvalidDataException {
        Certificate certificate = Certificate.inPem(identity.pem());
        if (!certificate.der().equals(Pem.der(identity.certificate()))) {
            throw new InvalidDataException("Fabric reads another certificate from its PEM text");
        }
        return authorities.canonical(certificate);
    }

    private List<Certificate> validChain(Certificate certificate) throws InvalidDataException {
        SubjectKey.Type type = certificate.key().type();
        if (type == SubjectKey.Type.ED25519 && version != MspVersion.V3_0) {
            throw new InvalidDataException("it has an Ed25519 key, which needs the channel capability V3_0");
        }
        if (type != SubjectKey.Type.ECDSA && type != SubjectKey.Type.ED25519) {
            throw new InvalidDataException("its key is neither ECDSA nor Ed25519");
        }
        List<Certificate> chain = authorities.chainOf(certificate);
        authorities.checkNotRevoked(chain);
        units.check(chain);
        return chain;
    }

    @Override
    public boolean hasIssued(Identity identity) {
        try {
            Certificate certificate = Certificate.inPem(identity.pem());
            return authorities
                    .all()
                    .anyMatch(authority ->
                            certificate.issuer().equals(authority.subject()) && certificate.isSignedBy(authority));
        } catch (InvalidDataException unreadable) {
            return false;
        }
    }

    @Override
    public Optional<String> whyNobodyIsValid() {
        try {
            for (RevocationList list : revocations) {
                list.authorityKeyId();
            }
            return Optional.empty();
        } catch (InvalidDataException e) {
            return Optional.of(e.reason());
        }
    }

    @Override
    public boolean hasAdmins() {
        return !admins.isEmpty() || units.hasAdminUnit();
    }

    @Override
    public boolean heeds(ByteString revocationList) {
        try {
            RevocationList list = RevocationList.parse(revocationList);
            for (Certificate authority : authorities.all().toList()) {
                if (list.isIssuedBy(authority)) {
                    return true;
                }
            }
        } catch (InvalidDataException unusable) {
            // A list that Fabric cannot use does not count as issued by any authority.
        }
        return false;
    }

    @Override
    public boolean hasRevoked(ValidatedIdentity validated) {
        try {
            return authorities.isRevoked(
                    Certificate.parse(Pem.der(validated.identity().certificate())),
                    Certificate.parse(Pem.der(validated.chain().get(0))));
        } catch (InvalidDataException noVerdict) {
            return false;
        }
    }
}
