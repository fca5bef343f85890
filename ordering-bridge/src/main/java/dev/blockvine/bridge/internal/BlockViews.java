package dev.blockvine.bridge.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.MetadataSlots;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.Wire;
import java.util.Arrays;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.common.BlockData;
import org.hyperledger.fabric.protos.common.BlockMetadata;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.peer.ChaincodeAction;
import org.hyperledger.fabric.protos.peer.ChaincodeActionPayload;
import org.hyperledger.fabric.protos.peer.ChaincodeEvent;
import org.hyperledger.fabric.protos.peer.DeliverResponse;
import org.hyperledger.fabric.protos.peer.FilteredBlock;
import org.hyperledger.fabric.protos.peer.FilteredTransaction;
import org.hyperledger.fabric.protos.peer.FilteredTransactionActions;
import org.hyperledger.fabric.protos.peer.ProposalResponsePayload;
import org.hyperledger.fabric.protos.peer.TransactionAction;
import org.hyperledger.fabric.protos.peer.TxValidationCode;

/**
 * Builds the variants of a block that Deliver serves: without its data, with a validation code for each transaction, or
 * filtered down to transaction IDs and event names. Blockvine validates no transaction, so every code is
 * {@code NOT_VALIDATED}.
 */
final class BlockViews {
    private BlockViews() {}

    static ByteString rebuilt(LedgerBlock block, boolean withData, boolean withCodes) {
        BlockMetadata.Builder metadata = block.metadata().toBuilder();
        if (withCodes) {
            byte[] codes = new byte[block.items().size()];
            Arrays.fill(codes, (byte) TxValidationCode.NOT_VALIDATED_VALUE);
            metadata.setMetadata(MetadataSlots.VALIDATION_CODES, ByteString.copyFrom(codes));
        }
        ByteString data = withData
                ? Wire.field(
                        Block.DATA_FIELD_NUMBER,
                        ByteString.copyFrom(block.items().stream()
                                .map(item -> Wire.field(BlockData.DATA_FIELD_NUMBER, item))
                                .toList()))
                : ByteString.EMPTY;
        return Wire.field(Block.HEADER_FIELD_NUMBER, block.header().toByteString())
                .concat(data)
                .concat(Wire.field(Block.METADATA_FIELD_NUMBER, metadata.build().toByteString()));
    }

    /** Returns the encoded Deliver response that holds the filtered form of {@code block}. */
    static ByteString filtered(LedgerBlock block) {
        FilteredBlock.Builder filtered =
                FilteredBlock.newBuilder().setChannelId(block.channel()).setNumber(block.number());
        for (ByteString item : block.items()) {
            FilteredTransaction.Builder entry =
                    FilteredTransaction.newBuilder().setTxValidationCode(TxValidationCode.NOT_VALIDATED);
            try {
                ParsedEnvelope transaction = ParsedEnvelope.parse(item);
                entry.setTxid(transaction.header().getTxId())
                        .setTypeValue(transaction.header().getType());
                if (transaction.header().getType() == HeaderType.ENDORSER_TRANSACTION_VALUE) {
                    entry.setTransactionActions(events(transaction.data()));
                }
            } catch (InvalidDataException unreadable) {
                // Any writer can have a malformed transaction ordered. Such a transaction is listed with the parts that
                // could be read, so that the stream continues.
            }
            filtered.addFilteredTransactions(entry);
        }
        return DeliverResponse.newBuilder().setFilteredBlock(filtered).build().toByteString();
    }

    private static FilteredTransactionActions events(ByteString data) throws InvalidDataException {
        FilteredTransactionActions.Builder actions = FilteredTransactionActions.newBuilder();
        for (TransactionAction action : Wire.parse(
                        org.hyperledger.fabric.protos.peer.Transaction.parser(), data, "a transaction")
                .getActionsList()) {
            ByteString response = Wire.parse(ChaincodeActionPayload.parser(), action.getPayload(), "an action")
                    .getAction()
                    .getProposalResponsePayload();
            ByteString extension = Wire.parse(ProposalResponsePayload.parser(), response, "a response")
                    .getExtension();
            ChaincodeEvent event = Wire.parse(
                    ChaincodeEvent.parser(),
                    Wire.parse(ChaincodeAction.parser(), extension, "a result").getEvents(),
                    "an event");
            if (!event.getChaincodeId().isEmpty()) {
                actions.addChaincodeActionsBuilder()
                        .getChaincodeEventBuilder()
                        .setChaincodeId(event.getChaincodeId())
                        .setTxId(event.getTxId())
                        .setEventName(event.getEventName());
            }
        }
        return actions.build();
    }
}
