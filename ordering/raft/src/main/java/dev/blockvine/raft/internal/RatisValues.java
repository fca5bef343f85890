package dev.blockvine.raft.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.blockvine.runtime.internal.Endpoint;
import org.apache.ratis.protocol.RaftPeerId;

/** Values in Ratis's form. It has a copy of protobuf under another name, and bytes pass between the two without being copied. */
final class RatisValues {
    private RatisValues() {}

    static org.apache.ratis.thirdparty.com.google.protobuf.ByteString theirs(ByteString ours) {
        return org.apache.ratis.thirdparty.com.google.protobuf.UnsafeByteOperations.unsafeWrap(
                ours.asReadOnlyByteBuffer());
    }

    static ByteString ours(org.apache.ratis.thirdparty.com.google.protobuf.ByteString theirs) {
        return UnsafeByteOperations.unsafeWrap(theirs.asReadOnlyByteBuffer());
    }

    static ByteString encode(org.apache.ratis.thirdparty.com.google.protobuf.MessageLite message) {
        return UnsafeByteOperations.unsafeWrap(message.toByteArray());
    }

    /** An ID becomes part of a JMX name, which must have no colon. */
    static RaftPeerId idOf(Endpoint address) {
        return RaftPeerId.valueOf(address.toString().replace(':', '~'));
    }

    static String addressOf(RaftPeerId id) {
        return id.toString().replace('~', ':');
    }
}
