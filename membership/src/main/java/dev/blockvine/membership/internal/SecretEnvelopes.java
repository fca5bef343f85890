package dev.blockvine.membership.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.StoredMessage;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import org.hyperledger.fabric.protos.gossip.Secret;
import org.hyperledger.fabric.protos.gossip.SecretEnvelope;
import org.jspecify.annotations.Nullable;

/**
 * Checks the <i>secret envelope</i> of an alive message, which holds the node's internal endpoint. That part, the secret, has a signature of its own, and the message's signature does not cover it. So a node that forwards the message can drop the secret, or replace it with anything else that the message's author has signed. To let receivers notice that, a Blockvine node puts the ID of its secret into the main, signed part of the message.
 */
final class SecretEnvelopes {
    private SecretEnvelopes() {}

    /**
     * Returns the ID of a secret envelope, which is a hash of its signature. It is not a hash of
     * the payload, because other organisations see the ID, and could find the internal endpoint by
     * hashing guesses.
     */
    static long idOf(SecretEnvelope secret) {
        return Hashes.sha256(secret.getSignature()).asReadOnlyByteBuffer().getLong();
    }

    /**
     * Returns the internal endpoint in a secret envelope. The payload must encode one endpoint and
     * nothing more. No other message that a node signs looks like that, so none can be passed off
     * as its secret.
     */
    static String endpointIn(SecretEnvelope envelope) throws InvalidDataException {
        String endpoint =
                Wire.parse(Secret.parser(), envelope.getPayload(), "its secret").getInternalEndpoint();
        ByteString plain =
                Secret.newBuilder().setInternalEndpoint(endpoint).build().toByteString();
        if (endpoint.isEmpty() || !plain.equals(envelope.getPayload())) {
            throw new InvalidDataException("its secret is not an internal endpoint");
        }
        return endpoint;
    }

    /**
     * Returns the verified alive message of a peer of this organisation, with its secret if possible. A message that
     * came without a secret gets the secret of the stored message, unless the new message gives the ID of a different secret.
     *
     * @throws InvalidDataException if the message came with a secret that is not its own
     */
    static SignedMessage complete(SignedMessage alive, @Nullable StoredMessage held) throws InvalidDataException {
        if (alive.envelope().hasSecretEnvelope()) {
            if (!fits(alive.envelope().getSecretEnvelope(), alive)) {
                throw new InvalidDataException("its secret belongs to another alive message");
            }
            return alive;
        }
        SignedMessage before = held == null ? alive : held.open();
        SecretEnvelope secret = before.envelope().getSecretEnvelope();
        return before.envelope().hasSecretEnvelope() && fits(secret, alive) ? alive.withSecret(secret) : alive;
    }

    /**
     * Returns true if an alive message gives the ID of a secret envelope but arrived without one,
     * which means that a node removed it on the way.
     */
    static boolean isMissingFrom(SignedMessage alive) {
        return !alive.envelope().hasSecretEnvelope() && namedIn(alive) != 0;
    }

    private static boolean fits(SecretEnvelope secret, SignedMessage alive) {
        long named = namedIn(alive);
        return named == 0 || named == idOf(secret);
    }

    private static long namedIn(SignedMessage alive) {
        return NetworkMember.Software.secretIdIn(
                alive.content().getAliveMsg().getMembership().getMetadata());
    }
}
