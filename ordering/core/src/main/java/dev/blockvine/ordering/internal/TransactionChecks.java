package dev.blockvine.ordering.internal;

import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.Workers;
import dev.blockvine.trust.internal.ChannelConfig;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Runs {@link TransactionRules#admit} on workers. A transaction can arrive from a client, from a consenter and in a
 * proposal at about the same time, and all the copies then share one check of its signature.
 */
final class TransactionChecks {
    private static final int TRANSACTIONS_PER_JOB = 64;

    private final Workers cpu;
    /** The checks that are under way, or that ended so recently that their transactions may not be in the pool yet. */
    private final Map<TransactionKey, Check> shared = new HashMap<>();

    /** A transaction to check, which a client or another consenter has sent. */
    record Unchecked(ParsedEnvelope transaction, TransactionKey key, boolean isFromConsenter) {
        static Unchecked fromClient(ParsedEnvelope transaction, TransactionKey key) {
            return new Unchecked(transaction, key, false);
        }

        static Unchecked fromConsenter(ParsedEnvelope transaction, TransactionKey key) {
            return new Unchecked(transaction, key, true);
        }
    }

    /** The results of a check. Each list keeps the order in which the transactions were given. */
    record Outcome(List<AdmittedTransaction> admitted, List<StatusException> refusals) {}

    private record Verdict(
            @Nullable AdmittedTransaction admitted,
            @Nullable StatusException refusal) {}

    private static final class Check {
        private final Unchecked subject;
        private final long sequence;
        private final List<Consumer<Verdict>> waiting = new ArrayList<>(1);
        private @Nullable Verdict verdict;

        Check(Unchecked subject, long sequence, Consumer<Verdict> onVerdict) {
            this.subject = subject;
            this.sequence = sequence;
            waiting.add(onVerdict);
        }

        void whenDone(Consumer<Verdict> onVerdict) {
            if (verdict != null) {
                onVerdict.accept(verdict);
            } else {
                waiting.add(onVerdict);
            }
        }

        void finish(Verdict result) {
            Invariants.check(verdict == null, "a transaction's check ends once");
            verdict = result;
            waiting.forEach(waiter -> waiter.accept(result));
        }
    }

    TransactionChecks(Workers cpu) {
        this.cpu = cpu;
    }

    /** Checks transactions. The callback {@code onDone} may run before this method returns. */
    void check(List<Unchecked> transactions, ChannelConfig config, Instant now, Consumer<Outcome> onDone) {
        Verdict[] verdicts = new Verdict[transactions.size()];
        // The count of unfinished checks starts one too high, so that onDone cannot run until every
        // check has been started.
        int[] open = {transactions.size() + 1};
        Runnable countDown = () -> {
            if (--open[0] == 0) {
                onDone.accept(outcomeOf(verdicts));
            }
        };
        List<Check> fresh = new ArrayList<>();
        for (int i = 0; i < transactions.size(); i++) {
            int index = i;
            Check check = new Check(transactions.get(i), config.sequence(), verdict -> {
                verdicts[index] = verdict;
                countDown.run();
            });
            Check earlier = shared.putIfAbsent(check.subject.key, check);
            if (earlier != null && isSame(earlier, check)) {
                earlier.whenDone(verdict -> adopt(verdict, check, config, now));
            } else {
                fresh.add(check);
            }
        }
        for (int from = 0; from < fresh.size(); from += TRANSACTIONS_PER_JOB) {
            run(fresh.subList(from, Math.min(fresh.size(), from + TRANSACTIONS_PER_JOB)), config, now);
        }
        countDown.run();
    }

    void forgetFinished() {
        shared.values().removeIf(check -> check.verdict != null);
    }

    private static boolean isSame(Check one, Check another) {
        return one.sequence == another.sequence
                && one.subject.transaction.envelope().equals(another.subject.transaction.envelope());
    }

    /**
     * Reuses the verdict of an earlier check of the same transaction, or checks again. The verdict
     * is reused only if it is a success and the creator's certificate has not expired at {@code
     * now}, since different callers pass different times.
     */
    private void adopt(Verdict verdict, Check check, ChannelConfig config, Instant now) {
        if (verdict.admitted != null && !verdict.admitted.hasExpired(now)) {
            check.finish(verdict);
        } else {
            run(List.of(check), config, now);
        }
    }

    private void run(List<Check> checks, ChannelConfig config, Instant now) {
        List<Unchecked> subjects = checks.stream().map(check -> check.subject).toList();
        cpu.submit(
                () -> subjects.stream()
                        .map(subject -> judge(subject, config, now))
                        .toList(),
                verdicts -> {
                    for (int i = 0; i < checks.size(); i++) {
                        finish(checks.get(i), verdicts.get(i));
                    }
                },
                bug -> checks.forEach(check -> finish(check, new Verdict(null, StatusException.of(bug)))));
    }

    /**
     * Ends a check. A refused transaction is forgotten at once, because it is not charged to the
     * pool, so nothing else would limit the memory that such transactions take.
     */
    private void finish(Check check, Verdict verdict) {
        if (verdict.admitted == null) {
            shared.remove(check.subject.key, check);
        }
        check.finish(verdict);
    }

    private static Verdict judge(Unchecked subject, ChannelConfig config, Instant now) {
        try {
            return new Verdict(
                    subject.isFromConsenter
                            ? TransactionRules.admitFromConsenter(subject.transaction, subject.key, config, now)
                            : TransactionRules.admit(subject.transaction, subject.key, config, now),
                    null);
        } catch (StatusException refusal) {
            return new Verdict(null, refusal);
        }
    }

    private static Outcome outcomeOf(Verdict[] verdicts) {
        return new Outcome(
                Stream.of(verdicts)
                        .flatMap(verdict -> Stream.ofNullable(verdict.admitted))
                        .toList(),
                Stream.of(verdicts)
                        .flatMap(verdict -> Stream.ofNullable(verdict.refusal))
                        .toList());
    }
}
