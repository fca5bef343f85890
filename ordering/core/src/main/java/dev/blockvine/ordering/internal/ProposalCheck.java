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

/**
 * One check of another consenter's proposal. It verifies the transactions in parallel, and skips those that are already
 * in the pool.
 */
final class ProposalCheck {
    private final OrderingContext context;
    private final ProposalRules rules;
    private final Consumer<AdmittedTransaction> onVerified;
    private final Consumer<Optional<Proposal>> onChecked;

    /**
     * Creates a check that has not started.
     *
     * @param onVerified gets each transaction of a valid proposal that was not in the pool
     */
    ProposalCheck(
            OrderingContext context,
            ProposalRules rules,
            Consumer<AdmittedTransaction> onVerified,
            Consumer<Optional<Proposal>> onChecked) {
        this.context = context;
        this.rules = rules;
        this.onVerified = onVerified;
        this.onChecked = onChecked;
    }

    /**
     * Starts the check.
     *
     * @param bytes gives the encoded proposal, and is called on a worker
     */
    void start(Callable<ByteString> bytes) {
        Instant now = context.runtime().loop().now();
        context.runtime()
                .cpu()
                .submit(
                        () -> rules.checkForm(bytes.call(), now),
                        proposal -> checkTransactions(proposal, now),
                        this::refuse);
    }

    /** Ends the check with a refusal. The engine is told in a later task of the event loop. */
    void refuse(Exception why) {
        context.runtime()
                .refusals()
                .add(
                        Refusal.BAD_BLOCK,
                        "a proposal",
                        "the leader of channel " + rules.config().channel(),
                        Text.cause(why));
        context.runtime().loop().execute(() -> onChecked.accept(Optional.empty()));
    }

    private void checkTransactions(ProposedBlock proposal, Instant now) {
        try {
            context.checks()
                    .check(unknownIn(proposal), rules.config(), now.minus(TransactionRules.EXPIRY_GRACE), outcome -> {
                        if (!outcome.refusals().isEmpty()) {
                            refuse(outcome.refusals().get(0));
                        } else if (outcome.admitted().stream().anyMatch(AdmittedTransaction::isUpdate)) {
                            refuse(new InvalidDataException("it holds a raw configuration update"));
                        } else {
                            outcome.admitted().forEach(onVerified);
                            onChecked.accept(Optional.of(proposal));
                        }
                    });
        } catch (InvalidDataException e) {
            refuse(e);
        }
    }

    private List<TransactionChecks.Unchecked> unknownIn(ProposedBlock proposal) throws InvalidDataException {
        List<TransactionChecks.Unchecked> unknown = new ArrayList<>();
        Iterator<ByteString> items = proposal.block().items().iterator();
        for (TransactionKey key : proposal.isLast() ? Set.<TransactionKey>of() : proposal.keys()) {
            ByteString item = items.next();
            AdmittedTransaction held = context.pool().get(key);
            if (held == null || held.isUpdate() || !held.envelope().equals(item)) {
                ParsedEnvelope transaction = ParsedEnvelope.parse(item);
                if (!TransactionRules.isCanonical(item, transaction)) {
                    throw new InvalidDataException("it holds a padded envelope");
                }
                unknown.add(TransactionChecks.Unchecked.fromConsenter(transaction, key));
            }
        }
        return unknown;
    }
}
