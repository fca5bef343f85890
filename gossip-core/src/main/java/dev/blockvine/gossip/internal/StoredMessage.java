package dev.blockvine.gossip.internal;

import com.google.protobuf.ByteString;
import org.hyperledger.fabric.protos.gossip.PeerTime;

/**
 * Holds a verified message as its encoded bytes, to save memory in the tables of members. The
 * parsed message is several times the size of its bytes and is seldom needed again. Only its
 * version, the {@linkplain Timestamps timestamp} of {@code incarnation} and {@code sequence}, is
 * kept parsed.
 * @param bytes the encoded envelope
 */
public record StoredMessage(ByteString bytes, long incarnation, long sequence) {

    public static StoredMessage of(SignedMessage message, PeerTime version) {
        return new StoredMessage(message.bytes(), version.getIncNum(), version.getSeqNum());
    }

    public PeerTime version() {
        return PeerTime.newBuilder().setIncNum(incarnation).setSeqNum(sequence).build();
    }

    public SignedMessage open() {
        return SignedMessage.parseAgain(bytes);
    }
}
