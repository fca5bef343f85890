package dev.blockvine.membership.internal;

import com.google.protobuf.InvalidProtocolBufferException;
import dev.blockvine.proto.internal.wire.ChannelInfo;
import org.hyperledger.fabric.protos.gossip.Properties;

/**
 * Holds what a node says of itself on a channel, in its StateInfo.
 *
 * @param height the number of blocks that the node has made durable
 * @param fullMember false to tell Fabric peers that the node has left the channel. A Fabric peer may choose any member
 *     of its view to hold private data. A node that has left is outside that view, while blocks still flow both ways.
 * @param more the fields that only Blockvine nodes read
 */
public record StateInfoProperties(long height, boolean fullMember, ChannelInfo more) {
    /** Returns true if both have the same Blockvine fields, apart from the oldest block that the node has. */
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
