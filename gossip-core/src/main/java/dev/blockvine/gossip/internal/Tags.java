package dev.blockvine.gossip.internal;

import dev.blockvine.proto.internal.InvalidDataException;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.GossipMessage.Tag;
import org.hyperledger.fabric.protos.gossip.GossipMessageOrBuilder;
import org.hyperledger.fabric.protos.gossip.PullMsgType;

/**
 * Sets and checks the tag that each kind of gossip message must carry. A tag says how far a message may travel, such as
 * within its channel or its organisation.
 */
public final class Tags {
    private Tags() {}

    /** Sets the tag that the message's kind requires, and returns the message. */
    public static GossipMessage.Builder tagged(GossipMessage.Builder message) {
        return message.setTag(of(message));
    }

    public static void check(GossipMessage message) throws InvalidDataException {
        Tag expected = of(message);
        if (expected == Tag.UNDEFINED) {
            throw new InvalidDataException("it is of no kind that may be sent by itself");
        }
        if (message.getTag() != expected) {
            throw new InvalidDataException("its tag is " + message.getTag() + ", not " + expected);
        }
    }

    /** Checks the kind and the tag of a message that arrived inside another message. */
    public static void check(GossipMessage message, GossipMessage.ContentCase kind) throws InvalidDataException {
        if (message.getContentCase() != kind) {
            throw new InvalidDataException("it holds " + message.getContentCase() + " in the place of " + kind);
        }
        check(message);
    }

    private static Tag of(GossipMessageOrBuilder message) {
        return switch (message.getContentCase()) {
            case ALIVE_MSG, MEM_REQ, MEM_RES, CONN, EMPTY, PEER_IDENTITY -> Tag.EMPTY;
            case STATE_INFO, STATE_INFO_PULL_REQ, STATE_SNAPSHOT, STATE_REQUEST, STATE_RESPONSE -> Tag.CHAN_OR_ORG;
            case DATA_MSG, LEADERSHIP_MSG -> Tag.CHAN_AND_ORG;
            case HELLO -> ofPull(message.getHello().getMsgType());
            case DATA_DIG -> ofPull(message.getDataDig().getMsgType());
            case DATA_REQ -> ofPull(message.getDataReq().getMsgType());
            case DATA_UPDATE -> ofPull(message.getDataUpdate().getMsgType());
            case PRIVATE_DATA, PRIVATEREQ, PRIVATERES -> Tag.CHAN_ONLY;
            default -> Tag.UNDEFINED;
        };
    }

    private static Tag ofPull(PullMsgType type) {
        return type == PullMsgType.BLOCK_MSG
                ? Tag.CHAN_AND_ORG
                : type == PullMsgType.IDENTITY_MSG ? Tag.EMPTY : Tag.UNDEFINED;
    }
}
