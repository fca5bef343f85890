package dev.blockvine.testkit.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.Parser;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.SnapshotAnswer;
import dev.blockvine.simulator.internal.SimulatedLinks.Sent;
import java.util.Optional;
import org.hyperledger.fabric.protos.gossip.Envelope;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.PullMsgType;
import org.hyperledger.fabric.protos.orderer.DeliverResponse;

/** Finds and replaces the block that a message in transit carries. */
public final class CarriedBlocks {
    private CarriedBlocks() {}

    /** Returns the block or chunk in a relay message, a Deliver response or an answer to a joining node. */
    public static Optional<ByteString> in(Sent sent) {
        Optional<ByteString> block = switch (sent.method()) {
            case Methods.RELAY -> parse(RelayMessage.parser(), sent).map(RelayMessage::getBlock);
            case Methods.SNAPSHOTS -> parse(SnapshotAnswer.parser(), sent).map(SnapshotAnswer::getData);
            case Methods.ORDERER_DELIVER ->
                parse(DeliverResponse.parser(), sent)
                        .filter(reply -> reply.getBlock().getData().getDataCount() > 0)
                        .map(reply -> reply.getBlock().toByteString());
            default -> Optional.empty();
        };
        return block.filter(bytes -> !bytes.isEmpty());
    }

    /** Returns the message with another block in it. {@link #in} must have found a block in the message. */
    public static ByteString replace(Sent sent, ByteString block) {
        return switch (sent.method()) {
            case Methods.RELAY ->
                parse(RelayMessage.parser(), sent).orElseThrow().toBuilder()
                        .setBlock(block)
                        .build()
                        .toByteString();
            case Methods.SNAPSHOTS -> Wire.field(SnapshotAnswer.DATA_FIELD_NUMBER, block);
            default -> Wire.field(DeliverResponse.BLOCK_FIELD_NUMBER, block);
        };
    }

    /**
     * Returns true if {@link #in} finds a block, or if the message is a message of Fabric's own gossip protocol that
     * carries blocks.
     */
    public static boolean areIn(Sent sent) {
        if (!sent.method().equals(Methods.GOSSIP)) {
            return in(sent).isPresent();
        }
        return parse(Envelope.parser(), sent)
                .flatMap(envelope -> parse(GossipMessage.parser(), envelope.getPayload()))
                .filter(message -> message.hasDataMsg()
                        || message.hasStateResponse()
                        || message.getDataUpdate().getMsgType() == PullMsgType.BLOCK_MSG)
                .isPresent();
    }

    /** Parses a message, or returns empty if it is of another type, such as a handshake. */
    public static <T> Optional<T> parse(Parser<T> parser, Sent sent) {
        return parse(parser, sent.message());
    }

    public static <T> Optional<T> parse(Parser<T> parser, ByteString bytes) {
        try {
            return Optional.of(Wire.parse(parser, bytes, "it"));
        } catch (InvalidDataException another) {
            return Optional.empty();
        }
    }
}
