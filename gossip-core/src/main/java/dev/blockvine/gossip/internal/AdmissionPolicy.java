package dev.blockvine.gossip.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.OwnOrganisation;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.Msp;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.time.Instant;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Decides which nodes this node talks to, from its local MSP and its channels' configurations. Such
 * a node is said to be <i>admitted</i>. A policy is immutable, so workers may use it.
 */
record AdmissionPolicy(Trust trust, Msp localMsp, SortedMap<String, ChannelConfig> channels) {

    AdmissionPolicy with(ChannelConfig config) {
        SortedMap<String, ChannelConfig> next = new TreeMap<>(channels);
        next.put(config.channel(), config);
        return new AdmissionPolicy(trust, localMsp, next);
    }

    AdmissionPolicy without(String channel) {
        SortedMap<String, ChannelConfig> next = new TreeMap<>(channels);
        next.remove(channel);
        return new AdmissionPolicy(trust, localMsp, next);
    }

    /**
     * Returns the peer that an encoded identity stands for.
     *
     * @param id the PKI-ID that the identity is claimed to have
     * @throws InvalidDataException if {@code id} is not the identity's PKI-ID, its certificate is malformed, or the identity is not admitted
     */
    Peer admit(PkiId id, ByteString encoded, Instant now) throws InvalidDataException {
        Identity identity = parse(id, encoded);
        return new Peer(PkiId.of(identity), check(identity, now));
    }

    /**
     * Works like {@link #admit}, but returns empty instead of throwing if the identity is
     * well-formed and matches {@code id}, and is only not admitted.
     */
    Optional<Peer> tryAdmit(PkiId id, ByteString encoded, Instant now) throws InvalidDataException {
        Identity identity = parse(id, encoded);
        try {
            return Optional.of(new Peer(PkiId.of(identity), check(identity, now)));
        } catch (InvalidDataException refused) {
            return Optional.empty();
        }
    }

    private Identity parse(PkiId id, ByteString encoded) throws InvalidDataException {
        Identity identity = trust.identity(encoded);
        if (!PkiId.of(identity).equals(id)) {
            throw new InvalidDataException("its PKI-ID does not belong to " + identity);
        }
        if (!identity.isTidy()) {
            throw new InvalidDataException("the certificate of " + identity + " is not one canonical PEM block");
        }
        return identity;
    }

    ValidatedIdentity check(Identity identity, Instant now) throws InvalidDataException {
        identity.checkUnexpired(now);
        return identity.mspId().equals(localMsp.id())
                ? OwnOrganisation.validate(identity, localMsp, channels.values())
                : checkOtherOrg(identity);
    }

    boolean mayRead(String channel, Identity identity) {
        ChannelConfig config = channels.get(channel);
        try {
            return config != null && asReader(config, identity) != null;
        } catch (InvalidDataException refused) {
            return false;
        }
    }

    private ValidatedIdentity checkOtherOrg(Identity identity) throws InvalidDataException {
        InvalidDataException refusal = new InvalidDataException(identity + " shares no channel with this node");
        for (ChannelConfig config : channels.values()) {
            try {
                ValidatedIdentity validated = asReader(config, identity);
                if (validated != null) {
                    return validated;
                }
            } catch (InvalidDataException e) {
                refusal = e;
            }
        }
        throw refusal;
    }

    /**
     * Checks an identity against the channel's readers policy. Returns null if the identity's organisation has no peers
     * on the channel.
     */
    private static @Nullable ValidatedIdentity asReader(ChannelConfig config, Identity identity)
            throws InvalidDataException {
        return config.applicationOrgs().containsKey(identity.mspId())
                ? config.authorise(identity, ConfigKeys.APPLICATION_READERS)
                : null;
    }
}
