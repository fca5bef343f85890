package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import org.hyperledger.fabric.protos.common.ChannelHeader;
import org.hyperledger.fabric.protos.common.Envelope;
import org.hyperledger.fabric.protos.common.Header;
import org.hyperledger.fabric.protos.common.Payload;
import org.hyperledger.fabric.protos.common.SignatureHeader;

/** A {@code common.Envelope} with its payload and headers parsed. Nothing about it has been verified. */
public record Transaction(Envelope envelope, ChannelHeader header, SignatureHeader signatureHeader, ByteString data) {

    public static Transaction parse(ByteString bytes) throws InvalidDataException {
        Envelope envelope = Wire.parse(Envelope.parser(), bytes, "the envelope");
        Payload payload = Wire.parse(Payload.parser(), envelope.getPayload(), "the envelope's payload");
        if (!payload.hasHeader()) {
            throw new InvalidDataException("the envelope's payload has no header");
        }
        Header header = payload.getHeader();
        return new Transaction(
                envelope,
                Wire.parse(ChannelHeader.parser(), header.getChannelHeader(), "the channel header"),
                Wire.parse(SignatureHeader.parser(), header.getSignatureHeader(), "the signature header"),
                payload.getData());
    }

    /** The transaction ID that belongs to a nonce and a creator. */
    public static String idOf(ByteString nonce, ByteString creator) {
        return Hashes.hex(Hashes.sha256(nonce, creator));
    }

    /** The bytes that a creator signs. */
    public static ByteString payload(ChannelHeader header, SignatureHeader signatureHeader, ByteString data) {
        return Payload.newBuilder()
                .setHeader(Header.newBuilder()
                        .setChannelHeader(header.toByteString())
                        .setSignatureHeader(signatureHeader.toByteString()))
                .setData(data)
                .build()
                .toByteString();
    }

    /** The ID that its nonce and creator give, whatever its header claims. */
    public String computedId() {
        return idOf(signatureHeader.getNonce(), creator());
    }

    public String channel() {
        return header.getChannelId();
    }

    public ByteString creator() {
        return signatureHeader.getCreator();
    }

    /** The size that batch limits count. */
    public int batchSize() {
        return envelope.getPayload().size() + envelope.getSignature().size();
    }
}
