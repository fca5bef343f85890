package dev.blockvine.gossip.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import java.util.List;
import java.util.stream.IntStream;
import org.hyperledger.fabric.protos.gossip.DataMessage;
import org.hyperledger.fabric.protos.gossip.DataUpdate;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.Payload;
import org.hyperledger.fabric.protos.gossip.PullMsgType;
import org.hyperledger.fabric.protos.gossip.RemoteStateResponse;

/** Wraps blocks in the messages of classic gossip, which is Fabric's own protocol, without copying the blocks. */
public final class BlockMessages {
    private BlockMessages() {}

    /**
     * Returns an encoded gossip envelope with a {@code DataMessage}, which is the message that
     * carries a pushed or pulled block.
     */
    public static ByteString data(String channel, long number, ByteString block) {
        return SignedMessage.unsigned(Wire.append(
                withinOrg(channel),
                GossipMessage.DATA_MSG_FIELD_NUMBER,
                Wire.field(DataMessage.PAYLOAD_FIELD_NUMBER, payload(number, block))));
    }

    /** Returns the encoded envelope of a {@code DataUpdate} that answers no request. */
    public static ByteString update(String channel, long number, ByteString block) {
        return SignedMessage.unsigned(Wire.append(
                withinOrg(channel),
                GossipMessage.DATA_UPDATE_FIELD_NUMBER,
                Wire.append(
                        DataUpdate.newBuilder()
                                .setMsgType(PullMsgType.BLOCK_MSG)
                                .build(),
                        DataUpdate.DATA_FIELD_NUMBER,
                        data(channel, number, block))));
    }

    /** Returns the encoded envelope of a {@code RemoteStateResponse}, whose blocks are numbered from {@code first}. */
    public static ByteString stateResponse(String channel, long nonce, long first, List<ByteString> blocks) {
        GossipMessage head = GossipMessage.newBuilder()
                .setChannel(ByteString.copyFromUtf8(channel))
                .setNonce(nonce)
                .setTag(GossipMessage.Tag.CHAN_OR_ORG)
                .build();
        List<ByteString> payloads = IntStream.range(0, blocks.size())
                .mapToObj(i -> Wire.field(RemoteStateResponse.PAYLOADS_FIELD_NUMBER, payload(first + i, blocks.get(i))))
                .toList();
        return SignedMessage.unsigned(
                Wire.append(head, GossipMessage.STATE_RESPONSE_FIELD_NUMBER, ByteString.copyFrom(payloads)));
    }

    /**
     * Returns the payload of a pushed or pulled block. Callers read only its number and data, so private data is
     * dropped.
     */
    public static Payload payloadOf(GossipMessage message) throws InvalidDataException {
        if (!message.getDataMsg().hasPayload()) {
            throw new InvalidDataException("it has no payload");
        }
        return message.getDataMsg().getPayload();
    }

    private static GossipMessage withinOrg(String channel) {
        return GossipMessage.newBuilder()
                .setChannel(ByteString.copyFromUtf8(channel))
                .setTag(GossipMessage.Tag.CHAN_AND_ORG)
                .build();
    }

    private static ByteString payload(long number, ByteString block) {
        return Wire.append(Payload.newBuilder().setSeqNum(number).build(), Payload.DATA_FIELD_NUMBER, block);
    }
}
