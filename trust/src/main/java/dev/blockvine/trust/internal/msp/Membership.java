package dev.blockvine.trust.internal.msp;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import java.util.Optional;

/** Decides which certificates are members of one MSP, under one set of {@link RuleSet}. */
interface Membership {
    ValidatedIdentity validate(Identity identity) throws InvalidDataException;

    /**
     * What Fabric's policies still see in an identity that {@link #validate} has refused: a signer with no role, or with
     * that of admin if the MSP lists its certificate. Empty if they do not see it at all.
     */
    Optional<ValidatedIdentity> recognise(Identity identity);

    /** The certificate's DER with the low form of its signature, if its chain is valid and it is not revoked. */
    ByteString canonical(ByteString pem) throws InvalidDataException;

    boolean hasIssued(Identity identity);

    Optional<String> whyNobodyIsValid();

    boolean hasAdmins();

    boolean heeds(ByteString revocationList);

    boolean hasRevoked(ValidatedIdentity credential);
}
