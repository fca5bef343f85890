package dev.blockvine.raft.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.blockvine.runtime.internal.Endpoint;
import org.apache.ratis.protocol.RaftPeerId;

/**
 * Converts values to and from Ratis's types. Ratis has its own copy of protobuf in another package, and bytes move
 * between the two without being copied.
 */
final class RatisValues {
    private RatisValues() {}

    static org.apache.ratis.thirdparty.com.google.protobuf.ByteString toRatis(ByteString bytes) {
        return org.apache.ratis.thirdparty.com.google.protobuf.UnsafeByteOperations.unsafeWrap(
                bytes.asReadOnlyByteBuffer());
    }

    static ByteString fromRatis(org.apache.ratis.thirdparty.com.google.protobuf.ByteString bytes) {
        return UnsafeByteOperations.unsafeWrap(bytes.asReadOnlyByteBuffer());
    }

    static ByteString encode(org.apache.ratis.thirdparty.com.google.protobuf.MessageLite message) {
        return UnsafeByteOperations.unsafeWrap(message.toByteArray());
    }

    /**
     * Returns the Raft ID for an address. The colon is replaced because the ID becomes part of a JMX name, which may
     * not contain one.
     */
    static RaftPeerId idOf(Endpoint address) {
        return RaftPeerId.valueOf(address.toString().replace(':', '~'));
    }

    static String addressOf(RaftPeerId id) {
        return id.toString().replace('~', ':');
    }
}
