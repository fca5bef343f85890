package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.NodeRuntime;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;

/** One check of another member's proposal. Its transactions are verified in parallel, but for those already in the pool. */
final class ProposalCheck {
    private static final int TRANSACTIONS_PER_JOB = 64;

    private final NodeRuntime runtime;
    private final ProposalRules rules;
    private final Pool pool;
    private final Instant now;
    private final BiConsumer<Candidate, List<Admitted>> onValid;
    private final Consumer<Exception> onInvalid;
    private final List<Admitted> verified = new ArrayList<>();
    private int jobs;
    private boolean failed;

    /** @param onValid also gets the transactions that were not in the pool */
    ProposalCheck(
            NodeRuntime runtime,
            ProposalRules rules,
            Pool pool,
            BiConsumer<Candidate, List<Admitted>> onValid,
            Consumer<Exception> onInvalid) {
        this.runtime = runtime;
        this.rules = rules;
        this.pool = pool;
        this.now = runtime.loop().now();
        this.onValid = onValid;
        this.onInvalid = onInvalid;
    }

    void start(ByteString bytes) {
        runtime.cpu().submit(() -> rules.checkForm(bytes, now), this::checkTransactions, onInvalid);
    }

    private void checkTransactions(Candidate candidate) {
        List<Map.Entry<TransactionKey, ByteString>> unknown = new ArrayList<>();
        Iterator<ByteString> items = candidate.block().items().iterator();
        for (TransactionKey key : candidate.isLast() ? Set.<TransactionKey>of() : candidate.keys()) {
            ByteString item = items.next();
            Admitted held = pool.get(key);
            if (held == null || held.isUpdate() || !held.envelope().equals(item)) {
                unknown.add(Map.entry(key, item));
            }
        }
        if (unknown.isEmpty()) {
            onValid.accept(candidate, verified);
        }
        for (int from = 0; from < unknown.size(); from += TRANSACTIONS_PER_JOB) {
            List<Map.Entry<TransactionKey, ByteString>> part =
                    unknown.subList(from, Math.min(unknown.size(), from + TRANSACTIONS_PER_JOB));
            jobs++;
            runtime.cpu()
                    .submit(
                            () -> verify(part),
                            admitted -> {
                                verified.addAll(admitted);
                                if (--jobs == 0) {
                                    onValid.accept(candidate, verified);
                                }
                            },
                            this::fail);
        }
    }

    private List<Admitted> verify(List<Map.Entry<TransactionKey, ByteString>> part)
            throws InvalidDataException, StatusException {
        List<Admitted> admitted = new ArrayList<>();
        for (Map.Entry<TransactionKey, ByteString> item : part) {
            admitted.add(rules.checkTransaction(item.getValue(), item.getKey(), now));
        }
        return admitted;
    }

    /** A failed job is never counted off, so the proposal cannot pass afterwards. */
    private void fail(Exception why) {
        if (!failed) {
            failed = true;
            onInvalid.accept(why);
        }
    }
}
