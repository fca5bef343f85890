package dev.blockvine.node.internal.embedded;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.BlockCursor;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.node.Block;
import dev.blockvine.node.BlockvineException;
import dev.blockvine.node.peer.internal.PeerChannel;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Text;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** Reads durable blocks for one subscriber, and only as many as the subscriber has requested. */
final class BlockSubscriptionReader implements Subscriptions.Producer {
    private static final int READ_BLOCKS = 64;
    private static final int READ_BYTES = 1 << 20;
    /**
     * How often a waiting reader checks the ledger again. The reader has to poll, since nothing tells it when the
     * channel halts or a damaged block has been repaired.
     */
    private static final Duration RECHECK = ofSeconds(1);

    private final NodeRuntime runtime;
    private final PeerChannel channel;
    private final BufferedSubscription<Block> subscription;
    private final BlockCursor cursor;
    private final Runnable ledgerListener = this::onDemand;
    private final ResettableTimer recheck;
    private long next;
    private boolean reading;

    BlockSubscriptionReader(PeerChannel channel, long from, BufferedSubscription<Block> subscription) {
        this.runtime = channel.owner().readerScope();
        this.channel = channel;
        this.subscription = subscription;
        this.cursor = channel.cursor(Long.MAX_VALUE);
        this.next = from;
        this.recheck = new ResettableTimer(runtime.loop(), this::onDemand);
    }

    /** Starts to watch the ledger for new blocks, and returns this reader. */
    BlockSubscriptionReader start() {
        channel.ledger().addListener(ledgerListener);
        return this;
    }

    @Override
    public void onDemand() {
        Ledger ledger = channel.ledger();
        long count = Math.min(Math.min(READ_BLOCKS, subscription.demand()), ledger.height() - next);
        if (reading || subscription.isOver()) {
            return;
        }
        if (count > 0) {
            reading = true;
            cursor.read(
                    next,
                    (int) count,
                    READ_BYTES,
                    encoded -> runtime.cpu().submit(() -> parse(encoded), this::offer, this::onUnusable),
                    this::retry);
        } else if (next >= ledger.appendedHeight() && channel.isHalted() && subscription.isEmpty()) {
            subscription.end(new BlockvineException(
                    "The channel has halted: " + channel.status().getHalted()));
        } else {
            recheck.setIfClear(RECHECK);
        }
    }

    private static List<Block> parse(List<ByteString> encoded) throws InvalidDataException {
        List<Block> blocks = new ArrayList<>();
        for (ByteString bytes : encoded) {
            blocks.add(new BlockView(LedgerBlock.parse(bytes)));
        }
        return blocks;
    }

    private void offer(List<Block> blocks) {
        reading = false;
        next += blocks.size();
        blocks.forEach(block -> subscription.offer(block, 0));
    }

    /** Tries a failed read again later. The ledger has logged the failure, and repairs damaged blocks. */
    private void retry(Exception failure) {
        runtime.loop().schedule(RECHECK, () -> {
            reading = false;
            onDemand();
        });
    }

    private void onUnusable(Exception failure) {
        subscription.end(new BlockvineException(
                "The store gave a block " + next + " that is unusable: " + Text.safe(Text.cause(failure))));
    }

    @Override
    public void onOver() {
        cursor.close();
        recheck.clear();
        channel.ledger().removeListener(ledgerListener);
    }
}
