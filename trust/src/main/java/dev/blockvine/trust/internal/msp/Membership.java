package dev.blockvine.trust.internal.msp;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import java.util.Optional;

/** Decides which certificates are members of one MSP, under one {@link RuleSet}. */
interface Membership {
    ValidatedIdentity validate(Identity identity) throws InvalidDataException;

    /**
     * Returns the signer that Fabric's policies would see for an identity that {@link #validate}
     * has refused. That signer has no role, or only the admin role if the MSP lists its certificate
     * as an admin. The result is empty if Fabric would drop the identity before it evaluates a
     * policy.
     */
    Optional<ValidatedIdentity> recognise(Identity identity);

    /**
     * Returns the certificate's DER with its signature in the low-S form. Throws if its chain is
     * invalid or it has been revoked.
     */
    ByteString canonical(ByteString pem) throws InvalidDataException;

    boolean hasIssued(Identity identity);

    Optional<String> whyNobodyIsValid();

    boolean hasAdmins();

    boolean heeds(ByteString revocationList);

    boolean hasRevoked(ValidatedIdentity validated);
}
