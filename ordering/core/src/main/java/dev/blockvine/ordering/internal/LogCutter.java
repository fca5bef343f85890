package dev.blockvine.ordering.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.wire.LogPosition;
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
 * Cuts blocks from a shared log, under one configuration. The blocks follow from the chain so far and the records after its
 * position alone, so every orderer cuts the same, also one that begins at any block: nothing is pending at a block's position.
 */
final class LogCutter {
    private static final int MAX_IN_FLIGHT = 64;
    private static final long MAX_IN_FLIGHT_BYTES = 8 << 20;
    private static final Duration ASK_AGAIN = ofSeconds(1);

    private final OrderingContext parts;
    private final SharedLog log;
    private final ByteString chain;
    private final ProposalRules rules;
    private final LongConsumer onTimeToCut;
    private final Consumer<String> onFatal;
    private final BlockCutter<LogRecords.Item> cutter;
    private final Set<TransactionKey> pending = new HashSet<>();
    private final Deque<SharedLog.Entry> entries = new ArrayDeque<>();
    /** The verdicts on the first of the entries. */
    private final Deque<LogRecords.Judged> judged = new ArrayDeque<>();
    /** Cut, and not yet durable. */
    private final Deque<Cut> inFlight = new ArrayDeque<>();

    private final Deque<Cut> unsealed = new ArrayDeque<>();
    private final ResettableTimer timeout;
    private final LogPosition start;
    private long number;
    private ByteString parentHash;
    private int index;
    private boolean busy;
    private boolean over;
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

    private record Sealed(ProposedBlock candidate, ByteString signature) {}

    /** What a durable block means to this cutter. */
    enum Verdict {
        OWN,
        /** It came from another orderer first, so a new cutter has to begin after it. */
        OVERTAKEN,
        DIFFERENT
    }

    /** @param onTimeToCut has the log say that a block is due, unless another orderer is first */
    LogCutter(
            OrderingContext parts,
            SharedLog log,
            ByteString chain,
            ChainTip tip,
            LogPosition start,
            LongConsumer onTimeToCut,
            Consumer<String> onFatal) {
        this.parts = parts;
        this.log = log;
        this.chain = chain;
        this.rules = new ProposalRules(tip.config(), tip.lastConfig());
        this.onTimeToCut = onTimeToCut;
        this.onFatal = onFatal;
        this.cutter = new BlockCutter<>(BatchLimits.of(tip.config().ordering().batchSize()));
        this.timeout = new ResettableTimer(parts.runtime().loop(), this::onTimeout);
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
        while (!closed && !over && !judged.isEmpty() && hasRoom()) {
            step(entries.element(), judged.element());
        }
        if (closed || over || busy || !judged.isEmpty()) {
            return;
        }
        busy = true;
        if (entries.isEmpty()) {
            log.read(read -> resume(() -> entries.addAll(read)));
        } else {
            List<SharedLog.Entry> unjudged = List.copyOf(entries);
            parts.runtime()
                    .cpu()
                    .submit(
                            () -> LogRecords.judge(unjudged, chain, rules),
                            verdicts -> resume(() -> judged.addAll(verdicts)),
                            this::fail);
        }
    }

    private void resume(Runnable take) {
        busy = false;
        take.run();
        advance();
    }

    private boolean hasRoom() {
        return inFlight.size() < MAX_IN_FLIGHT
                && inFlight.stream().mapToLong(cut -> cut.bytes).sum() < MAX_IN_FLIGHT_BYTES;
    }

    /** Takes items of a record until a block is cut or the record ends. */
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

    /** The window is counted back from this cutter's last block, wherever the durable height happens to be. */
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
        return pending.contains(key) || parts.recent().forbids(key, laterTransactions, laterBytes);
    }

    /** @param taken how many of the record's items are in this block or before it */
    private void cut(List<LogRecords.Item> batch, SharedLog.Entry entry, LogRecords.Judged record, int taken) {
        // With nothing pending, what is left of a record after its last item does nothing.
        Cut cut = new Cut(
                number++,
                batch,
                taken == record.items().size()
                        ? LogRecords.position(entry.offset() + 1, 0, entry.mark())
                        : LogRecords.position(entry.offset(), taken, entry.mark()));
        cut.keys.forEach(pending::remove);
        timeout.clear();
        over |= batch.get(0).isUpdate();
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
                Randoms.bytes(EnvelopeDraft.NONCE_BYTES, parts.runtime().random());
        parts.runtime()
                .cpu()
                .submit(
                        () -> {
                            ProposedBlock candidate = rules.assemble(
                                    cut.number,
                                    parent,
                                    cut.items.stream()
                                            .map(LogRecords.Item::envelope)
                                            .toList(),
                                    cut.keys,
                                    cut.items.get(0).isUpdate());
                            return new Sealed(
                                    candidate,
                                    BlockDraft.of(candidate.block(), note)
                                            .sign(parts.signer(), nonce)
                                            .toByteString());
                        },
                        done -> {
                            if (!closed) {
                                cut.hash = done.candidate.hash();
                                parentHash = done.candidate.hash();
                                parts.decisions().commit(done.candidate, note, List.of(done.signature));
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
