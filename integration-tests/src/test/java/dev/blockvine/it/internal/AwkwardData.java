package dev.blockvine.it.internal;

import static com.google.protobuf.ByteString.copyFromUtf8;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.DataForm;
import dev.blockvine.runtime.internal.Randoms;
import java.util.List;
import java.util.SplittableRandom;
import org.hyperledger.fabric.protos.common.SignatureHeader;
import org.hyperledger.fabric.protos.peer.ChaincodeAction;
import org.hyperledger.fabric.protos.peer.ChaincodeActionPayload;
import org.hyperledger.fabric.protos.peer.ChaincodeEndorsedAction;
import org.hyperledger.fabric.protos.peer.ChaincodeEvent;
import org.hyperledger.fabric.protos.peer.ProposalResponsePayload;
import org.hyperledger.fabric.protos.peer.Transaction;
import org.hyperledger.fabric.protos.peer.TransactionAction;

/**
 * Samples of application data that would harm a Fabric peer, or mislead a reader, if they were sent as the data of an
 * endorser transaction.
 */
final class AwkwardData {
    private AwkwardData() {}

    static List<ByteString> all() {
        ByteString event = withEvent(ChaincodeEvent.newBuilder()
                .setChaincodeId("accounts")
                .setTxId("1")
                .setEventName("false")
                .build()
                .toByteString());
        return List.of(
                copyFromUtf8("hello"),
                ByteString.EMPTY,
                Randoms.bytes(100_000, new SplittableRandom(1)),
                // A Fabric peer panics on an action that has a header and no endorsed part.
                withAction(ByteString.EMPTY),
                withAction(copyFromUtf8("hello")),
                withEvent(copyFromUtf8("hello")),
                event,
                event.substring(0, event.size() - 1),
                DataForm.WRAPPED.encode(copyFromUtf8("hello")));
    }

    private static ByteString withEvent(ByteString event) {
        ByteString result =
                ChaincodeAction.newBuilder().setEvents(event).build().toByteString();
        ByteString response = ProposalResponsePayload.newBuilder()
                .setExtension(result)
                .build()
                .toByteString();
        return withAction(ChaincodeActionPayload.newBuilder()
                .setAction(ChaincodeEndorsedAction.newBuilder().setProposalResponsePayload(response))
                .build()
                .toByteString());
    }

    private static ByteString withAction(ByteString payload) {
        ByteString header = SignatureHeader.newBuilder()
                .setCreator(copyFromUtf8("someone"))
                .setNonce(copyFromUtf8("once"))
                .build()
                .toByteString();
        return Transaction.newBuilder()
                .addActions(TransactionAction.newBuilder().setHeader(header).setPayload(payload))
                .build()
                .toByteString();
    }
}
