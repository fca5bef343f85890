package dev.blockvine.trust.internal.msp;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import java.util.Optional;

/** Decides which certificates are members of one MSP, under one {@link RuleSet}. */
interface Membership {
    ValidatedIdentity validate(Identity identity) throws InvalidDataException;

    /**
     * Returns how Fabric's policies see an identity that {@link #validate} has refused. They see a signer with no role,
     * or with the admin role if the MSP lists its certificate. The result is empty if they do not see it at all.
     */
    Optional<ValidatedIdentity> recognise(Identity identity);

    /**
     * Returns the certificate's DER with its signature in the low-S form, if its chain is valid and it is not revoked.
     */
    ByteString canonical(ByteString pem) throws InvalidDataException;

    boolean hasIssued(Identity identity);

    Optional<String> whyNobodyIsValid();

    boolean hasAdmins();

    boolean heeds(ByteString revocationList);

    boolean hasRevoked(ValidatedIdentity validated);
}
