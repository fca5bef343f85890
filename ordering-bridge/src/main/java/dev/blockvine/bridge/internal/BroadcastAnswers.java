package dev.blockvine.bridge.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Text;
import java.util.regex.Pattern;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;

/**
 * Interprets an orderer's answer to a transaction, and builds a {@code SERVICE_UNAVAILABLE} answer when the orderer
 * gives no readable one.
 */
public final class BroadcastAnswers {
    /**
     * Matches the error text with which Fabric's SmartBFT orderer refuses a transaction that it already has, for
     * example because another orderer has forwarded it.
     */
    private static final Pattern DUPLICATE = Pattern.compile("request already (exists|processed)");

    private BroadcastAnswers() {}

    /** Returns true if the orderer has the transaction, from this request or from anyone else. */
    public static boolean isTaken(BroadcastResponse answer) {
        return answer.getStatus() == Status.SUCCESS
                || DUPLICATE.matcher(answer.getInfo()).find();
    }

    static BroadcastResponse read(ByteString bytes) {
        try {
            return Wire.parse(BroadcastResponse.parser(), bytes, "the orderer's answer");
        } catch (InvalidDataException e) {
            return unavailable(e.reason());
        }
    }

    static BroadcastResponse unreachable(Endpoint orderer, String cause) {
        return unavailable("the Blockvine node that relays this has no answer from " + orderer + ": " + cause);
    }

    private static BroadcastResponse unavailable(String why) {
        return BroadcastResponse.newBuilder()
                .setStatus(Status.SERVICE_UNAVAILABLE)
                .setInfo(Text.safe(why))
                .build();
    }
}
