package dev.blockvine.membership.internal;

import com.google.protobuf.InvalidProtocolBufferException;
import dev.blockvine.proto.internal.wire.ChannelInfo;
import org.hyperledger.fabric.protos.gossip.Properties;

/**
 * Holds what a node says of itself on a channel, in its StateInfo.
 *
 * @param height the number of blocks that the node has made durable
 * @param fullMember false to tell Fabric peers that the node has left the channel. They then send it no private data, which they may otherwise send to any member. Blocks still flow both ways.
 * @param more the fields that only Blockvine nodes read
 */
public record StateInfoProperties(long height, boolean fullMember, ChannelInfo more) {
    /**
     * Returns true if this and {@code other} have the same Blockvine fields in {@code more}, such
     * as whether the node leads. The number of the node's oldest block is not compared.
     */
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
