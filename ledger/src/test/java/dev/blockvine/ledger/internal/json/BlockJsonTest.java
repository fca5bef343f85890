package dev.blockvine.ledger.internal.json;

import static com.google.protobuf.ByteString.copyFromUtf8;
import static dev.blockvine.ledger.internal.SampleBlocks.envelope;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonParser;
import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.SampleBlocks;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.DataForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import java.io.IOException;
import java.io.StringWriter;
import org.hyperledger.fabric.protos.common.Config;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;
import org.hyperledger.fabric.protos.common.Envelope;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.SignatureHeader;
import org.hyperledger.fabric.protos.ledger.rwset.NsReadWriteSet;
import org.hyperledger.fabric.protos.ledger.rwset.TxReadWriteSet;
import org.hyperledger.fabric.protos.ledger.rwset.kvrwset.KVRWSet;
import org.hyperledger.fabric.protos.ledger.rwset.kvrwset.KVWrite;
import org.hyperledger.fabric.protos.peer.ChaincodeAction;
import org.hyperledger.fabric.protos.peer.ChaincodeActionPayload;
import org.hyperledger.fabric.protos.peer.ChaincodeEvent;
import org.hyperledger.fabric.protos.peer.ChaincodeInvocationSpec;
import org.hyperledger.fabric.protos.peer.ChaincodeProposalPayload;
import org.hyperledger.fabric.protos.peer.ProposalResponsePayload;
import org.hyperledger.fabric.protos.peer.Transaction;
import org.hyperledger.fabric.protos.peer.TransactionAction;
import org.junit.jupiter.api.Test;

class BlockJsonTest {
    private static String json(ByteString... items) throws IOException, InvalidDataException {
        StringWriter text = new StringWriter();
        BlockJson.write(LedgerBlock.parse(SampleBlocks.of(1, items)), BlockForm.FABRIC, BlockJson.writer(text, false));
        assertThat(JsonParser.parseString(text.toString()).getAsJsonObject().getAsJsonArray("transactions"))
                .hasSize(items.length);
        return text.toString();
    }

    @Test
    void anEndorserTransactionIsDecodedDownToItsWrites() throws IOException, InvalidDataException {
        KVRWSet writes = KVRWSet.newBuilder()
                .addWrites(KVWrite.newBuilder().setKey("alice").setValue(copyFromUtf8("90")))
                .build();
        ChaincodeAction result = ChaincodeAction.newBuilder()
                .setResults(TxReadWriteSet.newBuilder()
                        .addNsRwset(
                                NsReadWriteSet.newBuilder().setNamespace("bank").setRwset(writes.toByteString()))
                        .build()
                        .toByteString())
                .setEvents(
                        ChaincodeEvent.newBuilder().setEventName("paid").build().toByteString())
                .build();
        ChaincodeInvocationSpec.Builder call = ChaincodeInvocationSpec.newBuilder();
        call.getChaincodeSpecBuilder().getInputBuilder().addArgs(copyFromUtf8("pay"));
        ChaincodeActionPayload.Builder action = ChaincodeActionPayload.newBuilder()
                .setChaincodeProposalPayload(ChaincodeProposalPayload.newBuilder()
                        .setInput(call.build().toByteString())
                        .build()
                        .toByteString());
        action.getActionBuilder()
                .setProposalResponsePayload(ProposalResponsePayload.newBuilder()
                        .setExtension(result.toByteString())
                        .build()
                        .toByteString());
        Transaction transaction = Transaction.newBuilder()
                .addActions(
                        TransactionAction.newBuilder().setPayload(action.build().toByteString()))
                .build();
        assertThat(json(envelope(HeaderType.ENDORSER_TRANSACTION, transaction.toByteString())))
                .contains(
                        "\"type\":\"ENDORSER_TRANSACTION\"",
                        "\"args\":[{\"text\":\"pay\"}]",
                        "{\"key\":\"alice\",\"is_delete\":false,\"value\":{\"text\":\"90\"}}",
                        "\"event_name\":\"paid\"");
    }

    @Test
    void wrappedDataIsShownAsItWasSubmitted() throws IOException, InvalidDataException {
        ByteString payload = dev.blockvine.proto.internal.ParsedEnvelope.payload(
                DataForm.WRAPPED.header().setChannelId("mychannel").build(),
                SignatureHeader.getDefaultInstance(),
                DataForm.WRAPPED.encode(copyFromUtf8("hello")));
        assertThat(json(Envelope.newBuilder().setPayload(payload).build().toByteString()))
                .contains("\"data\":{\"text\":\"hello\"}", "\"name\":\"blockvine.data\"");
    }

    @Test
    void whatDoesNotDecodeIsShownAsBytesAndTextStaysText() throws IOException, InvalidDataException {
        assertThat(json(
                        envelope(HeaderType.ENDORSER_TRANSACTION, copyFromUtf8("hi")),
                        envelope(HeaderType.MESSAGE, copyFromUtf8("\"a\u202eb\u009b")),
                        envelope(HeaderType.MESSAGE, copyFromUtf8("\u001b[2J")),
                        ByteString.copyFrom(new byte[] {-1})))
                .contains(
                        "{\"text\":\"hi\"}",
                        "\\\"a\\u202eb\\u009b",
                        "{\"base64\":\"G1sySg==\"}",
                        "{\"base64\":\"/w==\"}");
    }

    @Test
    void nestingIsFollowedOnlySoFar() throws IOException, InvalidDataException {
        ByteString item = envelope(HeaderType.MESSAGE, copyFromUtf8("core"));
        for (int i = 0; i < 500; i++) {
            ConfigEnvelope outer = ConfigEnvelope.newBuilder()
                    .setConfig(Config.newBuilder().setSequence(i))
                    .setLastUpdate(Envelope.parseFrom(item))
                    .build();
            item = envelope(HeaderType.CONFIG, outer.toByteString());
        }
        assertThat(json(item).split("last_update", -1)).hasSize(BlockJson.MAX_DEPTH / 3 + 1);
    }
}
