package dev.blockvine.bridge.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnknownFieldSet;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import java.util.List;
import java.util.Objects;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.DeliverResponse;
import org.jspecify.annotations.Nullable;

/**
 * One response of a Deliver stream, which holds either a status or an encoded block. The orderer's and the peer's
 * response messages use the same numbers for both fields, so this record reads either. The block is not parsed. It
 * shares the message's memory, unless it is less than half of the message, in which case it is copied so that the
 * message can be freed.
 */
public record DeliverReply(@Nullable Status status, ByteString block) {

    public static DeliverReply parse(ByteString bytes) throws InvalidDataException {
        UnknownFieldSet fields =
                Wire.parse(UnknownFieldSet.getDefaultInstance().getParserForType(), bytes, "the Deliver response");
        List<ByteString> blocks =
                fields.getField(DeliverResponse.BLOCK_FIELD_NUMBER).getLengthDelimitedList();
        List<Long> statuses =
                fields.getField(DeliverResponse.STATUS_FIELD_NUMBER).getVarintList();
        if (blocks.size() + statuses.size() != 1) {
            throw new InvalidDataException("the Deliver response holds neither one block nor one status");
        }
        return statuses.isEmpty()
                ? new DeliverReply(null, Wire.detachFrom(bytes.size(), blocks.get(0)))
                : new DeliverReply(
                        Objects.requireNonNullElse(
                                Status.forNumber(statuses.get(0).intValue()), Status.UNKNOWN),
                        ByteString.EMPTY);
    }

    /** Returns the encoded block in a response. Throws if the response holds a status instead, even {@code SUCCESS}. */
    static ByteString blockIn(ByteString message) throws InvalidDataException {
        DeliverReply reply = parse(message);
        if (reply.status != null) {
            throw new InvalidDataException("it answers " + explain(reply.status));
        }
        return reply.block;
    }

    /** Returns a status in words, with its usual causes, since a server sends no reason with it. */
    public static String explain(Status status) {
        return status
                + switch (status) {
                    case FORBIDDEN -> " (this identity may not read the channel)";
                    case NOT_FOUND -> " (it has not joined the channel, or does not have the block yet)";
                    case BAD_REQUEST -> " (the range is empty, or one of the two clocks is wrong)";
                    default -> "";
                };
    }

    static ByteString encode(Status status) {
        return DeliverResponse.newBuilder().setStatus(status).build().toByteString();
    }

    static ByteString encode(ByteString block) {
        return Wire.field(DeliverResponse.BLOCK_FIELD_NUMBER, block);
    }
}
