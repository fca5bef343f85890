package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Text;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.function.Consumer;

/** One check of another member's proposal. Its transactions are verified in parallel, but for those already in the pool. */
final class ProposalCheck {
    private final OrderingContext parts;
    private final ProposalRules rules;
    private final Consumer<AdmittedTransaction> onVerified;
    private final Consumer<Optional<Proposal>> onChecked;

    /** @param onVerified gets each transaction of a valid proposal that was not in the pool */
    ProposalCheck(
            OrderingContext parts,
            ProposalRules rules,
            Consumer<AdmittedTransaction> onVerified,
            Consumer<Optional<Proposal>> onChecked) {
        this.parts = parts;
        this.rules = rules;
        this.onVerified = onVerified;
        this.onChecked = onChecked;
    }

    /** @param bytes gives the proposal, on a worker */
    void start(Callable<ByteString> bytes) {
        Instant now = parts.runtime().loop().now();
        parts.runtime()
                .cpu()
                .submit(
                        () -> rules.checkForm(bytes.call(), now),
                        candidate -> checkTransactions(candidate, now),
                        this::refuse);
    }

    /** Ends the check. The engine hears of it in a later task. */
    void refuse(Exception why) {
        parts.runtime()
                .refusals()
                .add(
                        Refusal.BAD_BLOCK,
                        "a proposal",
                        "the leader of channel " + rules.config().channel(),
                        Text.cause(why));
        parts.runtime().loop().execute(() -> onChecked.accept(Optional.empty()));
    }

    private void checkTransactions(ProposedBlock candidate, Instant now) {
        try {
            parts.checks()
                    .check(unknownIn(candidate), rules.config(), now.minus(TransactionRules.EXPIRY_GRACE), outcome -> {
                        if (!outcome.refusals().isEmpty()) {
                            refuse(outcome.refusals().get(0));
                        } else if (outcome.admitted().stream().anyMatch(AdmittedTransaction::isUpdate)) {
                            refuse(new InvalidDataException("it holds a raw configuration update"));
                        } else {
                            outcome.admitted().forEach(onVerified);
                            onChecked.accept(Optional.of(candidate));
                        }
                    });
        } catch (InvalidDataException e) {
            refuse(e);
        }
    }

    private List<TransactionChecks.Unchecked> unknownIn(ProposedBlock candidate) throws InvalidDataException {
        List<TransactionChecks.Unchecked> unknown = new ArrayList<>();
        Iterator<ByteString> items = candidate.block().items().iterator();
        for (TransactionKey key : candidate.isLast() ? Set.<TransactionKey>of() : candidate.keys()) {
            ByteString item = items.next();
            AdmittedTransaction held = parts.pool().get(key);
            if (held == null || held.isUpdate() || !held.envelope().equals(item)) {
                ParsedEnvelope transaction = ParsedEnvelope.parse(item);
                if (!TransactionRules.isCanonical(item, transaction)) {
                    throw new InvalidDataException("it holds a padded envelope");
                }
                unknown.add(new TransactionChecks.Unchecked(transaction, key));
            }
        }
        return unknown;
    }
}
