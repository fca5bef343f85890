package dev.blockvine.membership.internal;

import com.google.protobuf.InvalidProtocolBufferException;
import dev.blockvine.proto.internal.wire.ChannelInfo;
import org.hyperledger.fabric.protos.gossip.Properties;

/**
 * What a node says of itself on a channel, in its StateInfo.
 *
 * @param height its durable height
 * @param fullMember false to say that it has left the channel. A Fabric peer may choose any member of its view to hold
 *     private data, and one that has left is outside that view, while blocks still flow both ways.
 */
public record StateInfoProperties(long height, boolean fullMember, ChannelInfo more) {
    /** True if the two differ at most in which blocks the node has. */
    boolean hasRoleOf(StateInfoProperties other) {
        return more.toBuilder()
                .setFirstBlock(other.more.getFirstBlock())
                .build()
                .equals(other.more);
    }

    Properties properties() {
        try {
            return Properties.newBuilder()
                    .setLedgerHeight(height)
                    .setLeftChannel(!fullMember)
                    .mergeFrom(more.toByteString())
                    .build();
        } catch (InvalidProtocolBufferException e) {
            throw new IllegalStateException("Fields that it does not know always merge", e);
        }
    }

    static ChannelInfo infoIn(Properties properties) {
        try {
            return ChannelInfo.parseFrom(properties.getUnknownFields().toByteString());
        } catch (InvalidProtocolBufferException e) {
            return ChannelInfo.getDefaultInstance();
        }
    }
}
