package dev.blockvine.ordering.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.wire.LogPosition;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.BlockDraft;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.EnvelopeDraft;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Cuts blocks from a shared log, under one configuration. Each block stores the log position at
 * which the next block begins, and every transaction before that position is already in a block or
 * has been skipped. So the next blocks depend only on the chain so far and on the records from that
 * position on, and every orderer cuts the same blocks, whichever block it starts from.
 */
final class LogCutter {
    private static final int MAX_IN_FLIGHT = 64;
    private static final long MAX_IN_FLIGHT_BYTES = 8 << 20;
    private static final Duration ASK_AGAIN = ofSeconds(1);

    private final OrderingContext context;
    private final SharedLog log;
    private final ByteString chain;
    private final ProposalRules rules;
    private final LongConsumer onTimeToCut;
    private final Consumer<String> onFatal;
    private final BlockCutter<LogRecords.Item> cutter;
    private final Set<TransactionKey> pending = new HashSet<>();
    private final Deque<SharedLog.Entry> entries = new ArrayDeque<>();
    /** The checked contents of the first records in {@link #entries}, in the same order. */
    private final Deque<LogRecords.Judged> judged = new ArrayDeque<>();
    /** The blocks that have been cut but are not yet durable. */
    private final Deque<Cut> inFlight = new ArrayDeque<>();

    private final Deque<Cut> unsealed = new ArrayDeque<>();
    private final ResettableTimer timeout;
    private final LogPosition start;
    private long number;
    private ByteString parentHash;
    private int index;
    private boolean busy;
    private boolean hasCutConfig;
    private boolean closed;

    private static final class Cut {
        private final long number;
        private final List<LogRecords.Item> items;
        private final Set<TransactionKey> keys;
        private final long bytes;
        private final LogPosition next;
        private @Nullable ByteString hash;

        Cut(long number, List<LogRecords.Item> items, LogPosition next) {
            this.number = number;
            this.items = items;
            this.keys = items.stream().map(LogRecords.Item::key).collect(Collectors.toCollection(LinkedHashSet::new));
            this.bytes =
                    items.stream().mapToLong(item -> item.envelope().size()).sum();
            this.next = next;
        }
    }

    private record Sealed(ProposedBlock proposal, ByteString signature) {}

    /** How a block that has become durable compares with the block that this cutter cut for that number. */
    enum Verdict {
        OWN,
        /**
         * The block was fetched from another orderer before this cutter had built it, so a new
         * cutter has to begin after that block.
         */
        OVERTAKEN,
        DIFFERENT
    }

    /**
     * Creates a cutter that has not started.
     *
     * @param onTimeToCut is given a block's number when its batch timeout expires. It writes a time-to-cut record
     *     to the log, and the first such record from any orderer cuts the block
     */
    LogCutter(
            OrderingContext context,
            SharedLog log,
            ByteString chain,
            ChainTip tip,
            LogPosition start,
            LongConsumer onTimeToCut,
            Consumer<String> onFatal) {
        this.context = context;
        this.log = log;
        this.chain = chain;
        this.rules = new ProposalRules(tip.config(), tip.lastConfig());
        this.onTimeToCut = onTimeToCut;
        this.onFatal = onFatal;
        this.cutter = new BlockCutter<>(BatchLimits.of(tip.config().ordering().batchSize()));
        this.timeout = new ResettableTimer(context.runtime().loop(), this::onTimeout);
        this.start = start;
        this.number = tip.height();
        this.parentHash = tip.hash();
    }

    void start() {
        log.seek(start);
        advance();
    }

    void close() {
        closed = true;
        timeout.clear();
    }

    Verdict onDurable(ByteString hash) {
        Cut first = inFlight.poll();
        return first == null || first.hash == null
                ? Verdict.OVERTAKEN
                : first.hash.equals(hash) ? Verdict.OWN : Verdict.DIFFERENT;
    }

    void advance() {
        while (!closed && !hasCutConfig && !judged.isEmpty() && hasRoom()) {
            step(entries.element(), judged.element());
        }
        if (closed || hasCutConfig || busy || !judged.isEmpty()) {
            return;
        }
        busy = true;
        if (entries.isEmpty()) {
            log.read(read -> resume(() -> entries.addAll(read)));
        } else {
            List<SharedLog.Entry> unjudged = List.copyOf(entries);
            context.runtime()
                    .cpu()
                    .submit(
                            () -> LogRecords.judge(unjudged, chain, rules),
                            verdicts -> resume(() -> judged.addAll(verdicts)),
                            this::fail);
        }
    }

    private void resume(Runnable take) {
        Invariants.check(busy, "each read and each check of records is answered once");
        busy = false;
        take.run();
        advance();
    }

    private boolean hasRoom() {
        return inFlight.size() < MAX_IN_FLIGHT
                && inFlight.stream().mapToLong(cut -> cut.bytes).sum() < MAX_IN_FLIGHT_BYTES;
    }

    /** Takes items from a record until a block is cut or the record ends. */
    private void step(SharedLog.Entry entry, LogRecords.Judged record) {
        index = Math.max(index, entry.offset() == start.getOffset() ? start.getIndex() : 0);
        long before = number;
        for (; index < record.items().size() && number == before; index++) {
            LogRecords.Item item = record.items().get(index).orElse(null);
            if (item != null && !isRepeat(item.key())) {
                pending.add(item.key());
                for (List<LogRecords.Item> batch : cutter.add(item)) {
                    cut(batch, entry, record, batch.get(batch.size() - 1).key().equals(item.key()) ? index + 1 : index);
                }
            }
        }
        if (index >= record.items().size()) {
            if (record.cut() == number && cutter.hasPending()) {
                cut(cutter.cut(), entry, record, index);
            }
            entries.remove();
            judged.remove();
            index = 0;
        }
        if (cutter.hasPending()) {
            timeout.setIfClear(rules.config().ordering().batchTimeout());
        }
    }

    /**
     * Returns true if the transaction is in the batch being filled or in a recent block. What
     * counts as recent (see {@link RecentTransactions}) is measured back from this cutter's last
     * block, and not from the durable height, which differs between orderers.
     */
    private boolean isRepeat(TransactionKey key) {
        long laterTransactions = 0;
        long laterBytes = 0;
        for (Iterator<Cut> newestFirst = inFlight.descendingIterator(); newestFirst.hasNext(); ) {
            Cut cut = newestFirst.next();
            if (cut.keys.contains(key) && RecentTransactions.isWithinWindow(laterTransactions, laterBytes)) {
                return true;
            }
            laterTransactions += cut.keys.size();
            laterBytes += cut.bytes;
        }
        return pending.contains(key) || context.recent().forbids(key, laterTransactions, laterBytes);
    }

    /**
     * Cuts a block, and queues it for signing.
     *
     * @param taken how many of the record's items are in this block or in earlier blocks
     */
    private void cut(List<LogRecords.Item> batch, SharedLog.Entry entry, LogRecords.Judged record, int taken) {
        Invariants.check(!hasCutConfig, "a cutter cuts no block after a config block");
        // If the block takes the record's last item, the next block starts at the next record. That
        // skips any request in this record to cut a block, which is harmless because no transaction
        // is left to cut.
        Cut cut = new Cut(
                number++,
                batch,
                taken == record.items().size()
                        ? LogRecords.position(entry.offset() + 1, 0, entry.mark())
                        : LogRecords.position(entry.offset(), taken, entry.mark()));
        cut.keys.forEach(pending::remove);
        timeout.clear();
        hasCutConfig |= batch.get(0).isUpdate();
        inFlight.add(cut);
        unsealed.add(cut);
        if (unsealed.size() == 1) {
            seal();
        }
    }

    private void seal() {
        Cut cut = unsealed.element();
        ByteString parent = parentHash;
        ByteString note = cut.next.toByteString();
        ByteString nonce =
                Randoms.bytes(EnvelopeDraft.NONCE_BYTES, context.runtime().random());
        context.runtime()
                .cpu()
                .submit(
                        () -> {
                            ProposedBlock proposal = rules.assemble(
                                    cut.number,
                                    parent,
                                    cut.items.stream()
                                            .map(LogRecords.Item::envelope)
                                            .toList(),
                                    cut.keys,
                                    cut.items.get(0).isUpdate());
                            return new Sealed(
                                    proposal,
                                    BlockDraft.of(proposal.block(), note)
                                            .sign(context.signer(), nonce)
                                            .toByteString());
                        },
                        done -> {
                            if (!closed) {
                                cut.hash = done.proposal.hash();
                                parentHash = done.proposal.hash();
                                context.sealer().commit(done.proposal, note, List.of(done.signature));
                                unsealed.remove();
                                if (!unsealed.isEmpty()) {
                                    seal();
                                }
                            }
                        },
                        this::fail);
    }

    private void onTimeout() {
        onTimeToCut.accept(number);
        timeout.set(ASK_AGAIN);
    }

    private void fail(Exception why) {
        if (!closed) {
            onFatal.accept(Text.cause(why));
        }
    }
}
