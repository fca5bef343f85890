package dev.blockvine.node.server.internal.client;

import dev.blockvine.bridge.internal.DeliverReply;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.runtime.internal.Endpoint;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import java.util.Set;
import java.util.function.ObjLongConsumer;
import org.hyperledger.fabric.protos.common.Status;

/**
 * Reads the blocks that answer a Deliver request. It checks that each block's data matches its header, but does not
 * verify signatures or the links between blocks.
 */
public final class BlockReader implements AutoCloseable {
    private final BlockingCall call;
    private final Endpoint address;
    private final BlockForm form;

    BlockReader(BlockingCall call, Endpoint address, BlockForm form) {
        this.call = call;
        this.address = address;
        this.form = form;
    }

    /** Waits for the next block. Returns empty after the last block that was asked for. */
    public Optional<LedgerBlock> next(Duration timeout) throws IOException {
        try {
            DeliverReply reply = DeliverReply.parse(call.receive(timeout));
            if (reply.status() == Status.SUCCESS) {
                return Optional.empty();
            }
            if (reply.status() != null) {
                throw new IOException(address + " answers " + DeliverReply.explain(reply.status()));
            }
            LedgerBlock block = LedgerBlock.parse(reply.block());
            block.checkData(form);
            return Optional.of(block);
        } catch (InvalidDataException e) {
            throw new IOException(address + " sent a bad block: " + e.reason(), e);
        }
    }

    void awaitEnd(Duration timeout) {
        call.awaitEnd(timeout);
    }

    /**
     * Reads blocks until each of the transaction IDs has been seen. It removes each ID that it sees from the set, and
     * gives {@code onSeen} the ID and its block's number.
     */
    public void awaitTransactions(Set<String> ids, Duration timeout, ObjLongConsumer<String> onSeen)
            throws IOException {
        while (!ids.isEmpty()) {
            LedgerBlock block = next(timeout).orElseThrow(() -> new IOException(address + " ended the stream"));
            for (ParsedEnvelope transaction : block.readableTransactions()) {
                if (ids.remove(transaction.header().getTxId())) {
                    onSeen.accept(transaction.header().getTxId(), block.number());
                }
            }
        }
    }

    @Override
    public void close() {
        call.close();
    }
}
