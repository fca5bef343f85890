package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.DiscardUnknownFieldsParser;
import com.google.protobuf.Parser;
import org.hyperledger.fabric.protos.common.ChannelHeader;
import org.hyperledger.fabric.protos.common.Envelope;
import org.hyperledger.fabric.protos.common.Header;
import org.hyperledger.fabric.protos.common.Payload;
import org.hyperledger.fabric.protos.common.SignatureHeader;
import org.hyperledger.fabric.protos.msp.SerializedIdentity;

/** A {@code common.Envelope} with its payload and headers parsed. Nothing about it has been verified. */
public record ParsedEnvelope(
        Envelope envelope, ChannelHeader header, SignatureHeader signatureHeader, ByteString data) {

    // These parsers discard unknown fields. A client can fill any part of a transaction with
    // unknown fields, which would take many times their size in memory once parsed.
    static final Parser<Envelope> ENVELOPE = DiscardUnknownFieldsParser.wrap(Envelope.parser());
    private static final Parser<Payload> PAYLOAD = DiscardUnknownFieldsParser.wrap(Payload.parser());
    private static final Parser<ChannelHeader> CHANNEL_HEADER = DiscardUnknownFieldsParser.wrap(ChannelHeader.parser());
    private static final Parser<SignatureHeader> SIGNATURE_HEADER =
            DiscardUnknownFieldsParser.wrap(SignatureHeader.parser());

    public static ParsedEnvelope parse(ByteString bytes) throws InvalidDataException {
        return parse(bytes, true);
    }

    /**
     * Parses an envelope that a client has sent to an orderer. As in Fabric, the envelope is refused unless Go's parser
     * accepts it.
     */
    public static ParsedEnvelope parseSubmitted(ByteString bytes) throws InvalidDataException {
        Wire.parseAsGo(ENVELOPE, bytes, "the envelope");
        return parse(bytes);
    }

    /**
     * Parses the first transaction of a block. A malformed signature header is read as an empty
     * one, since Fabric's peers accept such a block.
     */
    static ParsedEnvelope parseFirst(ByteString bytes) throws InvalidDataException {
        return parse(bytes, false);
    }

    private static ParsedEnvelope parse(ByteString bytes, boolean needsSignatureHeader) throws InvalidDataException {
        Envelope envelope = Wire.parse(ENVELOPE, bytes, "the envelope");
        Payload payload = Wire.parse(PAYLOAD, envelope.getPayload(), "the envelope's payload");
        if (!payload.hasHeader()) {
            throw new InvalidDataException("the envelope's payload has no header");
        }
        Header header = payload.getHeader();
        ChannelHeader channelHeader = Wire.parse(CHANNEL_HEADER, header.getChannelHeader(), "the channel header");
        SignatureHeader signatureHeader = SignatureHeader.getDefaultInstance();
        try {
            signatureHeader = Wire.parse(SIGNATURE_HEADER, header.getSignatureHeader(), "the signature header");
        } catch (InvalidDataException e) {
            if (needsSignatureHeader) {
                throw e;
            }
        }
        return new ParsedEnvelope(envelope, channelHeader, signatureHeader, payload.getData());
    }

    /**
     * Checks that every peer can parse the payload, its headers and its creator. An orderer must
     * check this before it orders the envelope.
     */
    public void checkEncoding() throws InvalidDataException {
        Header parts = Wire.parseStrictly(PAYLOAD, envelope.getPayload(), "the envelope's payload")
                .getHeader();
        Wire.parseStrictly(CHANNEL_HEADER, parts.getChannelHeader(), "the channel header");
        Wire.parseStrictly(SIGNATURE_HEADER, parts.getSignatureHeader(), "the signature header");
        Wire.parseStrictly(SerializedIdentity.parser(), creator(), "the creator");
    }

    /**
     * Computes a transaction ID, which is the SHA-256 of the nonce and the creator, in hex.
     */
    public static String idOf(ByteString nonce, ByteString creator) {
        return Hashes.hex(Hashes.sha256(nonce, creator));
    }

    /** Returns the encoded payload, which is the bytes that a creator signs. */
    public static ByteString payload(ChannelHeader header, SignatureHeader signatureHeader, ByteString data) {
        return Payload.newBuilder()
                .setHeader(Header.newBuilder()
                        .setChannelHeader(header.toByteString())
                        .setSignatureHeader(signatureHeader.toByteString()))
                .setData(data)
                .build()
                .toByteString();
    }

    /**
     * Computes the transaction ID from the nonce and the creator, and ignores the ID that the
     * header states.
     */
    public String computedId() {
        return idOf(signatureHeader.getNonce(), creator());
    }

    public String channel() {
        return header.getChannelId();
    }

    public ByteString creator() {
        return signatureHeader.getCreator();
    }

    /** Returns the size with which this envelope counts against batch limits. */
    public int batchSize() {
        return envelope.getPayload().size() + envelope.getSignature().size();
    }
}
