package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Turns the transactions in the leader's pool into proposals, one for each request from the engine. */
final class Batcher {
    private static final Logger log = LoggerFactory.getLogger(Batcher.class);

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final ProposalRules rules;
    private final TransactionPool pool;
    private final Supplier<ChainTip> tip;
    private final Consumer<Proposal> onBatch;
    private final BlockCutter<AdmittedTransaction> cutter;
    private final ResettableTimer timeout;
    private final Queue<List<AdmittedTransaction>> ready = new ArrayDeque<>();
    private @Nullable List<Proposal> request;
    /**
     * The hash of the last proposal that was built. If the engine asks for a proposal with a
     * different parent, the engine has dropped the last proposal, and the pool has to be cut into
     * batches again.
     */
    private ByteString lastBuiltHash = ByteString.EMPTY;

    private boolean leading;
    private boolean building;

    Batcher(
            NodeRuntime runtime,
            SigningIdentity signer,
            ProposalRules rules,
            TransactionPool pool,
            Supplier<ChainTip> tip,
            Consumer<Proposal> onBatch) {
        this.runtime = runtime;
        this.signer = signer;
        this.rules = rules;
        this.pool = pool;
        this.tip = tip;
        this.onBatch = onBatch;
        this.cutter = new BlockCutter<>(BatchLimits.of(rules.config().ordering().batchSize()));
        this.timeout = new ResettableTimer(runtime.loop(), () -> {
            ready.add(cutter.cut());
            build();
        });
    }

    void setLeading(boolean now) {
        leading = now;
        request = null;
        cutAfresh();
    }

    void add(AdmittedTransaction transaction) {
        if (leading) {
            cut(transaction);
            build();
        }
    }

    void request(List<Proposal> inFlight) {
        if (leading && !building) {
            request = List.copyOf(inFlight);
            if (!lastBuiltHash.isEmpty() && !lastBuiltHash.equals(parentHash(inFlight))) {
                cutAfresh();
            }
            build();
        }
    }

    private void cutAfresh() {
        lastBuiltHash = ByteString.EMPTY;
        ready.clear();
        cutter.cut();
        timeout.clear();
        if (leading) {
            pool.entries().forEach(entry -> cut(entry.transaction()));
        }
    }

    private void cut(AdmittedTransaction transaction) {
        List<List<AdmittedTransaction>> complete = cutter.add(transaction);
        ready.addAll(complete);
        if (!complete.isEmpty()) {
            timeout.clear();
        }
        if (cutter.hasPending()) {
            timeout.setIfClear(rules.config().ordering().batchTimeout());
        }
    }

    private void build() {
        while (request != null && !ready.isEmpty()) {
            List<Proposal> inFlight = request;
            List<AdmittedTransaction> batch = ready.remove().stream()
                    .filter(transaction ->
                            pool.get(transaction.key()) != null && !ProposedBlock.anyHolds(inFlight, transaction.key()))
                    .toList();
            if (!batch.isEmpty()) {
                build(batch, inFlight);
            }
        }
    }

    private void build(List<AdmittedTransaction> batch, List<Proposal> inFlight) {
        Invariants.check(leading && !building, "only the leader builds proposals, and one at a time");
        request = null;
        building = true;
        long number = inFlight.isEmpty()
                ? tip.get().height()
                : inFlight.get(inFlight.size() - 1).number() + 1;
        ByteString parentHash = parentHash(inFlight);
        UnaryOperator<ByteString> configEnvelope = rules.configEnvelope(runtime, signer);
        runtime.cpu()
                .submit(
                        () -> rules.build(number, parentHash, batch, configEnvelope),
                        proposal -> {
                            building = false;
                            lastBuiltHash = proposal.hash();
                            onBatch.accept(proposal);
                        },
                        failure -> {
                            log.error(
                                    "Channel {}: {} admitted transactions make no block, and are dropped: {}",
                                    rules.config().channel(),
                                    batch.size(),
                                    Text.safe(Text.cause(failure)));
                            building = false;
                            batch.forEach(transaction -> pool.remove(transaction.key()));
                            request(inFlight);
                        });
    }

    private ByteString parentHash(List<Proposal> inFlight) {
        return inFlight.isEmpty()
                ? tip.get().hash()
                : inFlight.get(inFlight.size() - 1).hash();
    }
}
