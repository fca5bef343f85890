package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.ServedChannel;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Alarm;
import dev.blockvine.runtime.internal.Chance;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.BlockDraft;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.Signer;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;

/**
 * Orders one channel on one node, for development and tests. A block is served only once it is durable, so a restart
 * never changes a block that anyone has seen. Transactions that are queued but in no durable block die with the process.
 */
public final class SoloEngine implements ServedChannel {
    public static final String CONSENSUS_TYPE = "solo";

    /** Of cut batches that are not yet durable. Above it, submissions wait. */
    private static final long MAX_BACKLOG_BYTES = 32 << 20;

    private final NodeRuntime runtime;
    private final Signer signer;
    private final Ledger ledger;
    private final BlockCutter cutter;
    private final Alarm batchTimeout;
    private final Queue<List<Admitted>> unsigned = new ArrayDeque<>();
    /** The size of each cut batch that is not yet durable, oldest first. */
    private final Queue<Long> backlog = new ArrayDeque<>();

    private final Queue<Runnable> waitingForRoom = new ArrayDeque<>();
    private long backlogBytes;
    private long durableHeight;
    private ChainTip tip;
    private boolean signing;

    public SoloEngine(NodeRuntime runtime, Signer signer, Ledger ledger, ChainTip tip) {
        this.runtime = runtime;
        this.signer = signer;
        this.ledger = ledger;
        this.tip = tip;
        this.durableHeight = ledger.height();
        this.cutter = new BlockCutter(BatchLimits.of(tip.config().ordering().batchSize()));
        this.batchTimeout = new Alarm(runtime.loop(), () -> enqueue(cutter.cut()));
    }

    /** Checks that this orderer can order the channel, and that peers would accept its blocks. */
    public static void checkFit(ChannelConfig config, Signer signer) throws InvalidDataException {
        String type = config.ordering().consensus().getType();
        if (!type.equals(CONSENSUS_TYPE)) {
            throw new InvalidDataException(
                    "its consensus type is \"" + type + "\", and this orderer has only the solo engine");
        }
        config.authorise(signer.identity(), ConfigKeys.BLOCK_VALIDATION);
    }

    public void start() {
        ledger.addListener(this::onDurable);
    }

    @Override
    public ChannelConfig config() {
        return tip.config();
    }

    @Override
    public Ledger ledger() {
        return ledger;
    }

    void submit(Admitted transaction, Runnable onQueued) {
        if (backlogBytes >= MAX_BACKLOG_BYTES) {
            waitingForRoom.add(() -> submit(transaction, onQueued));
            return;
        }
        cutter.add(transaction).forEach(this::enqueue);
        if (cutter.hasPending()) {
            batchTimeout.setIfClear(config().ordering().batchTimeout());
        }
        onQueued.run();
    }

    private void enqueue(List<Admitted> batch) {
        batchTimeout.clear();
        long bytes = batch.stream().mapToLong(Admitted::size).sum();
        backlog.add(bytes);
        backlogBytes += bytes;
        unsigned.add(batch);
        signNext();
    }

    private void signNext() {
        if (signing || unsigned.isEmpty()) {
            return;
        }
        signing = true;
        List<ByteString> items =
                unsigned.remove().stream().map(Admitted::envelope).toList();
        ByteString nonce = Chance.bytes(EnvelopeDraft.NONCE_BYTES, runtime.random());
        ChainTip previous = tip;
        runtime.cpu().submit(() -> seal(BlockDraft.after(previous, items, false), nonce), block -> {
            tip = new ChainTip(block.number() + 1, block.hash(), previous.lastConfig(), previous.config());
            ledger.append(block);
            signing = false;
            signNext();
        });
    }

    private LedgerBlock seal(BlockDraft draft, ByteString nonce) {
        try {
            return LedgerBlock.parse(draft.seal(List.of(draft.sign(signer, nonce))));
        } catch (InvalidDataException e) {
            throw new IllegalStateException("Admitted transactions make a valid block", e);
        }
    }

    private void onDurable() {
        for (; durableHeight < ledger.height(); durableHeight++) {
            backlogBytes -= backlog.remove();
        }
        while (backlogBytes < MAX_BACKLOG_BYTES && !waitingForRoom.isEmpty()) {
            waitingForRoom.remove().run();
        }
    }
}
