package dev.blockvine.trust.internal;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.Msp;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.util.Collection;
import java.util.Optional;

/** Decides who belongs to a node's own organisation. */
public final class OwnOrganisation {
    private OwnOrganisation() {}

    /**
     * Checks that an identity belongs to this node's organisation. The local MSP decides, because a
     * channel's copy of the MSP may be old while this node catches up.
     *
     * <p>The channels matter in two cases. If the identity comes from a CA that the local MSP
     * lacks, any one channel may validate it, as in Fabric. And an identity is refused once every
     * channel that includes the organisation has revoked it, since even an old copy of the MSP is
     * right about a revocation.
     */
    public static ValidatedIdentity validate(Identity identity, Msp local, Collection<ChannelConfig> channels)
            throws InvalidDataException {
        ValidatedIdentity validated;
        try {
            validated = local.validate(identity);
        } catch (InvalidDataException refusal) {
            if (!identity.mspId().equals(local.id()) || local.hasIssued(identity)) {
                throw refusal;
            }
            return byAnyChannel(identity, channels).orElseThrow(() -> refusal);
        }
        if (ChannelConfig.isRevokedByAll(channels, validated)) {
            throw new InvalidDataException("the certificate of " + identity + " has been revoked");
        }
        return validated;
    }

    private static Optional<ValidatedIdentity> byAnyChannel(Identity identity, Collection<ChannelConfig> channels) {
        for (ChannelConfig channel : channels) {
            try {
                return Optional.of(channel.validate(identity));
            } catch (InvalidDataException notThere) {
                // Another channel may list the identity's CA.
            }
        }
        return Optional.empty();
    }
}
