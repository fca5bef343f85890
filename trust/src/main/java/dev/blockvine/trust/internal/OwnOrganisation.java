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
     * The local MSP decides, since a channel's copy of it may be from long ago while this node catches up. Channels count
     * in two ways. They vouch for members of a CA that the local MSP lacks, as in Fabric. And a revocation, which is never
     * out of date, shuts a member out once every channel of the organisation has it.
     */
    public static ValidatedIdentity validate(Identity identity, Msp local, Collection<ChannelConfig> channels)
            throws InvalidDataException {
        ValidatedIdentity credential;
        try {
            credential = local.validate(identity);
        } catch (InvalidDataException refusal) {
            if (!identity.mspId().equals(local.id()) || local.hasIssued(identity)) {
                throw refusal;
            }
            return byAnyChannel(identity, channels).orElseThrow(() -> refusal);
        }
        if (ChannelConfig.isRevokedByAll(channels, credential)) {
            throw new InvalidDataException("the certificate of " + identity + " has been revoked");
        }
        return credential;
    }

    private static Optional<ValidatedIdentity> byAnyChannel(Identity identity, Collection<ChannelConfig> channels) {
        for (ChannelConfig channel : channels) {
            try {
                return Optional.of(channel.validate(identity));
            } catch (InvalidDataException notThere) {
                // Another channel may list its CA.
            }
        }
        return Optional.empty();
    }
}
