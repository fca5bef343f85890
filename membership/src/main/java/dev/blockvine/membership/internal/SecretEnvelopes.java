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
 * The secret envelope of an alive message holds the internal endpoint, and is signed apart. So whoever passes the message on can
 * drop the secret, or put anything else in its place that the subject has signed. A Blockvine node names its secret in the signed part.
 */
final class SecretEnvelopes {
    private SecretEnvelopes() {}

    /** A hash of the signature, since other organisations see it and could guess an endpoint. */
    static long idOf(SecretEnvelope secret) {
        return Hashes.sha256(secret.getSignature()).asReadOnlyByteBuffer().getLong();
    }

    /** Only a payload of exactly one endpoint counts. Nothing else that a node signs has that form. */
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
     * A colleague's verified alive message with the secret that it came with or else the one held so far, whichever fits.
     *
     * @throws InvalidDataException if it came with a secret that is not its own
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

    /** True if it names a secret and has none. */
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
