package dev.blockvine.gossip.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import org.hyperledger.fabric.protos.gossip.Envelope;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.SecretEnvelope;

/**
 * Pairs a gossip envelope, which holds an encoded message and its signature, with the message
 * parsed from it. The signature covers the payload's bytes as they were received, so a node
 * forwards the envelope and never encodes the message again.
 */
public record SignedMessage(Envelope envelope, GossipMessage content) {

    public static SignedMessage parse(ByteString bytes) throws InvalidDataException {
        return of(Wire.parse(Envelope.parser(), bytes, "the envelope"));
    }

    /** Parses bytes that have parsed before, and so cannot be malformed. */
    static SignedMessage parseAgain(ByteString bytes) {
        try {
            return parse(bytes);
        } catch (InvalidDataException e) {
            throw new IllegalStateException("It has parsed before", e);
        }
    }

    public static SignedMessage of(Envelope envelope) throws InvalidDataException {
        return new SignedMessage(
                envelope, Wire.parse(GossipMessage.parser(), envelope.getPayload(), "the envelope's payload"));
    }

    public static SignedMessage sign(GossipMessage content, SigningIdentity signer) {
        ByteString payload = content.toByteString();
        return new SignedMessage(
                Envelope.newBuilder()
                        .setPayload(payload)
                        .setSignature(signer.sign(payload))
                        .build(),
                content);
    }

    /** Returns the encoded envelope for a kind of message that nobody signs. */
    public static ByteString unsigned(GossipMessage.Builder content) {
        return unsigned(content.build().toByteString());
    }

    public static ByteString unsigned(ByteString encodedContent) {
        return Wire.field(Envelope.PAYLOAD_FIELD_NUMBER, encodedContent);
    }

    public ByteString bytes() {
        return envelope.toByteString();
    }

    public int size() {
        return envelope.getSerializedSize();
    }

    public SignedMessage withSecret(SecretEnvelope secret) {
        return new SignedMessage(envelope.toBuilder().setSecretEnvelope(secret).build(), content);
    }

    /**
     * Returns the message without the separately signed part that holds the sender's internal
     * address, which other organisations must not see. The message's own signature does not cover
     * that part, and so stays valid.
     */
    public SignedMessage withoutSecret() {
        return envelope.hasSecretEnvelope()
                ? new SignedMessage(envelope.toBuilder().clearSecretEnvelope().build(), content)
                : this;
    }

    /**
     * Returns a copy for storing. The copy has only the signed parts, and shares no memory with the buffer in which the message arrived, so that buffer can be freed.
     */
    SignedMessage detached() {
        Envelope.Builder parts =
                Envelope.newBuilder().setPayload(envelope.getPayload()).setSignature(envelope.getSignature());
        if (envelope.hasSecretEnvelope()) {
            parts.getSecretEnvelopeBuilder()
                    .setPayload(envelope.getSecretEnvelope().getPayload())
                    .setSignature(envelope.getSecretEnvelope().getSignature());
        }
        return parseAgain(parts.build().toByteString());
    }

    /**
     * Checks the message's signature. If the message has a secret envelope, the separately signed
     * part with the signer's internal address, this checks that part's signature too.
     */
    public void checkSignedBy(ValidatedIdentity signer) throws InvalidDataException {
        signer.checkSigned(envelope.getPayload(), envelope.getSignature());
        SecretEnvelope secret = envelope.getSecretEnvelope();
        if (envelope.hasSecretEnvelope() && !signer.signed(secret.getPayload(), secret.getSignature())) {
            throw new InvalidDataException("its secret is not signed by " + signer.identity());
        }
    }
}
