package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import dev.blockvine.bridge.internal.HeightProbe;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import dev.blockvine.trust.internal.update.ConfigUpdates;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import java.util.stream.Collectors;
import org.hyperledger.fabric.protos.common.Status;

/**
 * Refuses a client's configuration update if it would leave too few working consenters to make a
 * quorum. The channel could then order nothing, not even an update to undo the mistake. Orderers
 * may disagree on who is up, so the guard applies only when a client submits the update, and never
 * to an update that another orderer has admitted.
 */
final class QuorumGuard {
    /** How long consenters have to show that they are up. */
    private static final Duration ANSWER_TIMEOUT = ofSeconds(5);

    private static final Duration POLL_INTERVAL = ofMillis(25);
    private static final Duration PING_INTERVAL = ofMillis(500);
    private static final int MAX_LIVENESS_CHECKS = 8;
    private static final int MAX_NAMED = 3;

    private final NodeRuntime runtime;
    private final Sequencer sequencer;
    private final LongSupplier height;
    private final HeightProbe probe;
    private final KeyQuery keyQuery;
    private final List<LivenessCheck> livenessChecks = new ArrayList<>();

    /**
     * Creates a guard.
     *
     * @param probe asks a node that an update adds for the height of its ledger
     * @param keyQuery asks such a node to prove that it has the key that the update lists for it
     */
    QuorumGuard(NodeRuntime runtime, Sequencer sequencer, LongSupplier height, HeightProbe probe, KeyQuery keyQuery) {
        this.keyQuery = keyQuery;
        this.runtime = runtime;
        this.probe = probe;
        this.sequencer = sequencer;
        this.height = height;
    }

    /**
     * Checks that enough consenters would be up after an update to {@code config}. The callback
     * gets the refusal, or empty if the update may go on.
     */
    void check(ParsedEnvelope update, ChannelConfig config, Consumer<Optional<StatusException>> onJudged) {
        Instant now = runtime.loop().now();
        runtime.cpu()
                .submit(
                        () -> ConsenterChange.between(config, ConfigUpdates.apply(config, update), now),
                        change -> {
                            if (change.needed() == 0) {
                                onJudged.accept(Optional.empty());
                            } else if (livenessChecks.size() >= MAX_LIVENESS_CHECKS) {
                                onJudged.accept(
                                        Optional.of(
                                                new StatusException(
                                                        Status.SERVICE_UNAVAILABLE,
                                                        MAX_LIVENESS_CHECKS
                                                                + " other changes of the consenters are being checked. Send it again in a few seconds")));
                            } else {
                                LivenessCheck check = new LivenessCheck(change, onJudged);
                                livenessChecks.add(check);
                                check.poll();
                            }
                        },
                        failure -> onJudged.accept(
                                Optional.of(new StatusException(Status.BAD_REQUEST, Text.cause(failure)))));
    }

    /**
     * Counts the consenters that are up, for one update. Only answers that arrive after this check
     * has started count, because a consenter may have stopped a moment ago.
     */
    private final class LivenessCheck {
        private final ConsenterChange change;
        private final Consumer<Optional<StatusException>> onJudged;
        private final long startNanos = runtime.loop().nanos();
        private final long startHeight = height.getAsLong();
        private final Set<Endpoint> caughtUp = new HashSet<>();

        /**
         * The new BFT consenters that have not yet proved that they hold the private key for the
         * certificate that the update lists. Without that key they could not vote.
         */
        private final Map<Endpoint, ValidatedIdentity> unproven;

        private final Set<Endpoint> openKeyQueries = new HashSet<>();
        private long nextPingNanos = startNanos;

        LivenessCheck(ConsenterChange change, Consumer<Optional<StatusException>> onJudged) {
            this.change = change;
            this.unproven = new HashMap<>(change.listedIdentities());
            this.onJudged = onJudged;
        }

        void poll() {
            List<Endpoint> silent = change.staying().stream()
                    .filter(consenter -> !sequencer.hasAnswered(consenter, startNanos))
                    .toList();
            List<OrderingConfig.Address> absent = change.arriving().stream()
                    .filter(newcomer ->
                            !caughtUp.contains(newcomer.endpoint()) || unproven.containsKey(newcomer.endpoint()))
                    .toList();
            int up = change.staying().size() - silent.size() + change.arriving().size() - absent.size();
            if (up >= change.needed()) {
                end(Optional.empty());
            } else if (runtime.loop().hasPassed(ANSWER_TIMEOUT, startNanos) || (silent.isEmpty() && absent.isEmpty())) {
                end(Optional.of(new StatusException(Status.BAD_REQUEST, explain(up, silent, absent))));
            } else {
                pingIfDue(silent, absent);
                runtime.loop().schedule(POLL_INTERVAL, this::poll);
            }
        }

        private void pingIfDue(List<Endpoint> silent, List<OrderingConfig.Address> absent) {
            if (runtime.loop().nanos() < nextPingNanos) {
                return;
            }
            nextPingNanos = runtime.loop().nanos() + PING_INTERVAL.toNanos();
            silent.forEach(sequencer::ping);
            absent.forEach(newcomer ->
                    probe.ask(newcomer, theirs -> livenessChecks.forEach(check -> check.onHeight(newcomer, theirs))));
        }

        private void onHeight(OrderingConfig.Address newcomer, long theirs) {
            if (theirs >= startHeight) {
                caughtUp.add(newcomer.endpoint());
                askForKey(newcomer);
            }
        }

        private void askForKey(OrderingConfig.Address newcomer) {
            ValidatedIdentity listed = unproven.get(newcomer.endpoint());
            if (listed != null && openKeyQueries.add(newcomer.endpoint())) {
                keyQuery.ask(newcomer, listed, isProven -> {
                    openKeyQueries.remove(newcomer.endpoint());
                    if (isProven) {
                        unproven.remove(newcomer.endpoint());
                    }
                });
            }
        }

        private void end(Optional<StatusException> refusal) {
            livenessChecks.remove(this);
            onJudged.accept(refusal);
        }

        /**
         * Returns the reason for a refusal. It names only a few consenters, because long texts are truncated on the way
         * to the client.
         */
        private String explain(int up, List<Endpoint> silent, List<OrderingConfig.Address> absent) {
            List<Endpoint> newcomers =
                    absent.stream().map(OrderingConfig.Address::endpoint).toList();
            List<Endpoint> withoutProof =
                    newcomers.stream().filter(caughtUp::contains).toList();
            List<Endpoint> behind = newcomers.stream()
                    .filter(newcomer -> !caughtUp.contains(newcomer))
                    .toList();
            List<String> steps = new ArrayList<>();
            if (!withoutProof.isEmpty()) {
                steps.add("list the certificate that " + named(withoutProof)
                        + " signs with (or upgrade it from version 1)");
            }
            if (!silent.isEmpty()) {
                steps.add("first start or remove the consenters that do not answer (" + named(silent) + ")");
            }
            if (!behind.isEmpty()) {
                steps.add("first join the new consenters (" + named(behind) + ") and let them catch up");
            }
            if (change.rekeyed().size() > 1 || steps.isEmpty()) {
                steps.add("change one key at a time, each in an update of its own");
            }
            return "the update would result in quorum loss: %d of the %d consenters after it could vote, and %d must. To avoid that, %s"
                    .formatted(up, change.size(), change.needed(), String.join(", or ", steps));
        }
    }

    private static String named(List<Endpoint> addresses) {
        return addresses.stream().limit(MAX_NAMED).map(Endpoint::toString).collect(Collectors.joining(", "))
                + (addresses.size() > MAX_NAMED ? " and " + (addresses.size() - MAX_NAMED) + " more" : "");
    }
}
