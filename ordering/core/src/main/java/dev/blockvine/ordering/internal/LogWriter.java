package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMillis;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.wire.LogRecord;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChainTip;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Appends the pool's transactions to a shared log, in order. One record is written at a time, and
 * transactions that arrive meanwhile share the next record. A record is sent again until it is
 * known to be committed to the log, so it may be in the log twice. Cutters skip the repeats.
 */
final class LogWriter {
    /** The bytes that a record needs besides its envelopes. */
    static final int FRAMING_BYTES = 1 << 10;

    private static final Logger logger = LoggerFactory.getLogger(LogWriter.class);
    /** The preferred size of a record, which is below Kafka's usual limit. */
    private static final int RECORD_BYTES = 900 << 10;

    private static final Duration RETRY = ofMillis(50);

    private final OrderingContext context;
    private final SharedLog log;
    private final ByteString chain;
    private final Supplier<ChainTip> tip;
    private final Set<TransactionKey> unsent = new LinkedHashSet<>();
    private final ResettableTimer sendTimer;
    private long cut;
    private boolean sending;

    LogWriter(OrderingContext context, SharedLog log, ByteString chain, Supplier<ChainTip> tip) {
        this.context = context;
        this.log = log;
        this.chain = chain;
        this.tip = tip;
        this.sendTimer = new ResettableTimer(context.runtime().loop(), this::send);
    }

    void add(AdmittedTransaction transaction) {
        unsent.add(transaction.key());
        sendSoon(Duration.ZERO);
    }

    /**
     * Queues the whole pool again after a config block. A waiting update needs a new config
     * envelope, and a transaction that the new configuration allows may have been skipped by
     * cutters under one of the configurations in between.
     */
    void addAll() {
        unsent.clear();
        context.pool().entries().forEach(entry -> add(entry.transaction()));
    }

    void timeToCut(long number) {
        cut = number;
        sendSoon(Duration.ZERO);
    }

    private void sendSoon(Duration delay) {
        if (!sending) {
            sendTimer.setIfClear(delay);
        }
    }

    private void send() {
        Invariants.check(!sending, "one append is open at a time");
        ChainTip now = tip.get();
        List<AdmittedTransaction> batch = nextBatch();
        long due = cut >= now.height() ? cut : 0;
        if (batch.isEmpty() && due == 0) {
            return;
        }
        sending = true;
        LogRecord.Builder record = LogRecord.newBuilder()
                .setVersion(LogRecords.VERSION)
                .setChain(chain)
                .setSequence(now.config().sequence());
        if (!batch.isEmpty() && batch.get(0).isUpdate()) {
            ProposalRules rules = new ProposalRules(now.config(), now.lastConfig());
            UnaryOperator<ByteString> envelope = rules.configEnvelope(context.runtime(), context.signer());
            context.runtime()
                    .cpu()
                    .submit(
                            () -> {
                                ByteString item = rules.configItem(batch.get(0), envelope);
                                return record.clone().setConfig(item).setVersion(LogRecords.versionFor(item, rules));
                            },
                            config -> append(config, batch),
                            failure -> drop(batch, Text.cause(failure)));
        } else {
            append(
                    record.addAllEnvelopes(batch.stream()
                                    .map(AdmittedTransaction::envelope)
                                    .toList())
                            .setCut(due),
                    batch);
        }
    }

    private List<AdmittedTransaction> nextBatch() {
        List<AdmittedTransaction> batch = new ArrayList<>();
        long room = Math.min(RECORD_BYTES, log.health().maxRecordBytes() - FRAMING_BYTES);
        for (Iterator<TransactionKey> keys = unsent.iterator(); keys.hasNext(); ) {
            AdmittedTransaction next = context.pool().get(keys.next());
            if (next == null) {
                keys.remove();
                continue;
            }
            room -= next.envelope().size() + BatchLimits.FRAMING_BYTES;
            if (!batch.isEmpty() && (room < 0 || next.isUpdate() || batch.get(0).isUpdate())) {
                break;
            }
            batch.add(next);
        }
        return batch;
    }

    private void append(LogRecord.Builder builder, List<AdmittedTransaction> batch) {
        LogRecord record = builder.build();
        if (record.getSerializedSize() > log.health().maxRecordBytes()) {
            drop(
                    batch,
                    "it needs a record of " + record.getSerializedSize() + " bytes, and the log takes "
                            + log.health().maxRecordBytes());
            return;
        }
        log.append(record.toByteString(), committed -> {
            // If the configuration has changed since the record was made, its transactions stay queued and are sent
            // again.
            if (committed && record.getSequence() == tip.get().config().sequence()) {
                batch.forEach(transaction -> unsent.remove(transaction.key()));
                cut = cut == record.getCut() ? 0 : cut;
            }
            sending = false;
            sendSoon(committed ? Duration.ZERO : RETRY);
        });
    }

    private void drop(List<AdmittedTransaction> batch, String why) {
        logger.error(
                "Channel {}: an admitted transaction is dropped, as {}.",
                tip.get().config().channel(),
                Text.safe(why));
        batch.forEach(transaction -> context.pool().remove(transaction.key()));
        sending = false;
        sendSoon(Duration.ZERO);
    }
}
