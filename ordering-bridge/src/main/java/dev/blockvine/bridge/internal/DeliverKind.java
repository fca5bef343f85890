package dev.blockvine.bridge.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;

/** The three Deliver methods. They differ in who may call them, and in which parts of a block they send. */
public enum DeliverKind {
    /** {@code orderer.AtomicBroadcast/Deliver} sends blocks as the orderers made them. */
    ORDERER(Methods.ORDERER_DELIVER),
    /** {@code protos.Deliver/Deliver} sends blocks with a validation code for each transaction. */
    PEER(Methods.PEER_DELIVER),
    /** {@code protos.Deliver/DeliverFiltered} sends only transaction IDs and event names. */
    FILTERED(Methods.PEER_DELIVER_FILTERED);

    private final String method;

    DeliverKind(String method) {
        this.method = method;
    }

    public String method() {
        return method;
    }

    String policy(ChannelConfig config) {
        return switch (this) {
            case ORDERER ->
                config.ordering().isInMaintenance() ? ConfigKeys.ORDERER_READERS : ConfigKeys.CHANNEL_READERS;
            case PEER -> config.policyFor("event/Block");
            case FILTERED -> config.policyFor("event/FilteredBlock");
        };
    }

    /** Returns the encoded response with which this method sends a stored block. */
    ByteString render(ByteString stored, boolean headerOnly) throws InvalidDataException {
        if (this == ORDERER && !headerOnly) {
            return DeliverReply.encode(stored);
        }
        LedgerBlock block = LedgerBlock.parse(stored);
        if (this == FILTERED) {
            return BlockViews.filtered(block);
        }
        // A config block is always sent in full, because a reader of headers needs it to verify the headers that
        // follow.
        return DeliverReply.encode(BlockViews.rebuilt(block, !headerOnly || block.isConfig(), this == PEER));
    }
}
