package dev.blockvine.gossip.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.trust.internal.msp.Identity;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Names a node in gossip, by the hash of its MSP ID and its PEM certificate. IDs are ordered as unsigned bytes. */
public final class PkiId implements Comparable<PkiId> {
    private static final int BYTES = 32;
    private static final int SHOWN_BYTES = 4;

    private final ByteString bytes;
    private final long key;

    // These fields hold the rest of the ID after the first eight bytes. Maps of members compare IDs
    // all the time, and comparing four longs is much quicker than comparing ByteStrings.
    private final long second;
    private final long third;
    private final long fourth;

    public PkiId(ByteString bytes) {
        this.bytes = bytes;
        ByteBuffer words = ByteBuffer.allocate(BYTES);
        bytes.substring(0, Math.min(BYTES, bytes.size())).copyTo(words);
        this.key = words.getLong(0);
        this.second = words.getLong(Long.BYTES);
        this.third = words.getLong(2 * Long.BYTES);
        this.fourth = words.getLong(3 * Long.BYTES);
    }

    public static PkiId of(Identity identity) {
        return new PkiId(Hashes.sha256(ByteString.copyFromUtf8(identity.mspId()), identity.pem()));
    }

    public ByteString bytes() {
        return bytes;
    }

    /**
     * Returns the first eight bytes of the ID. The relay's {@code Digest} and {@code Ask} messages
     * use them as a short name for the node. The value is no cryptographic key.
     */
    public long key() {
        return key;
    }

    /**
     * Returns a number by which to sort IDs into a pseudo-random order. Each {@code salt} gives a
     * different order, and the same salt gives the same order on every node.
     */
    public long rank(long salt) {
        long mixed = (key ^ salt) * 0x9E3779B97F4A7C15L;
        return (mixed ^ (mixed >>> Integer.SIZE)) * 0x9E3779B97F4A7C15L;
    }

    /**
     * Returns the hash that stands for a channel in the StateInfo of the node with this ID. The hash hides the
     * channel's name from nodes that do not know the name already.
     */
    public ByteString channelMac(String channel) {
        return Hashes.sha256(bytes, ByteString.copyFromUtf8(channel));
    }

    @Override
    public int compareTo(PkiId other) {
        return key != other.key
                ? Long.compareUnsigned(key, other.key)
                : ByteString.unsignedLexicographicalComparator().compare(bytes, other.bytes);
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof PkiId id
                && key == id.key
                && second == id.second
                && third == id.third
                && fourth == id.fourth
                && bytes.size() == id.bytes.size()
                && (bytes.size() <= BYTES || bytes.equals(id.bytes));
    }

    @Override
    public int hashCode() {
        return Long.hashCode(key);
    }

    @Override
    public String toString() {
        return Hashes.hex(bytes.substring(0, Math.min(SHOWN_BYTES, bytes.size())));
    }
}
