package dev.blockvine.gossip.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.trust.internal.msp.Identity;

/** How gossip names a node: the hash of its MSP ID and its PEM certificate. Ordered as unsigned bytes. */
public record PkiId(ByteString bytes) implements Comparable<PkiId> {
    private static final int SHOWN_BYTES = 4;

    public static PkiId of(Identity identity) {
        return new PkiId(Hashes.sha256(ByteString.copyFromUtf8(identity.mspId()), identity.pem()));
    }

    /** Stands for a channel in this node's StateInfo, without telling its name to those who do not know it. */
    public ByteString channelMac(String channel) {
        return Hashes.sha256(bytes, ByteString.copyFromUtf8(channel));
    }

    @Override
    public int compareTo(PkiId other) {
        return ByteString.unsignedLexicographicalComparator().compare(bytes, other.bytes);
    }

    @Override
    public String toString() {
        return Hashes.hex(bytes.substring(0, Math.min(SHOWN_BYTES, bytes.size())));
    }
}
