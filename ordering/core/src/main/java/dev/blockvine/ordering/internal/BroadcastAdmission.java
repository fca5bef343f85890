package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.BroadcastHandler;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.trust.internal.ChannelConfig;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Status;
import org.jspecify.annotations.Nullable;

/**
 * Checks the envelopes that clients broadcast, and hands each to its channel. A transaction that is
 * already in the pool, or has recently been ordered, succeeds at once.
 */
public final class BroadcastAdmission implements BroadcastHandler {
    /**
     * The size of the largest envelope that is hashed on the event loop. Up to this size, handing
     * an envelope to a worker would take longer than hashing it.
     */
    private static final int HASH_ON_LOOP_BYTES = 16 << 10;

    private final NodeRuntime runtime;
    private final Function<String, @Nullable ChannelOrderer> channels;

    public BroadcastAdmission(NodeRuntime runtime, Function<String, @Nullable ChannelOrderer> channels) {
        this.runtime = runtime;
        this.channels = channels;
    }

    @Override
    public void check(ByteString envelope, Consumer<Submission> onPassed, Consumer<StatusException> onRefused) {
        try {
            ParsedEnvelope transaction = ParsedEnvelope.parseSubmitted(envelope);
            ChannelOrderer channel = channels.apply(transaction.channel());
            if (channel == null) {
                throw new InvalidDataException("this orderer is not on channel \"" + transaction.channel() + "\"");
            }
            ChannelConfig config = channel.admissionConfig();
            Answer answer = new Answer(channel, onRefused);
            Consumer<TransactionKey> onKey = key -> check(
                    channel,
                    config,
                    envelope,
                    TransactionChecks.Unchecked.fromClient(transaction, key),
                    submission -> answer.give(() -> onPassed.accept(submission)),
                    answer::refuse);
            Scope scope = channel.owner().protocolScope();
            answer.start(() -> {
                if (envelope.size() <= HASH_ON_LOOP_BYTES) {
                    onKey.accept(TransactionKey.of(transaction.envelope()));
                } else {
                    scope.cpu().submit(() -> TransactionKey.of(transaction.envelope()), onKey);
                }
            });
        } catch (InvalidDataException e) {
            onRefused.accept(new StatusException(Status.BAD_REQUEST, e.reason()));
        } catch (StatusException e) {
            onRefused.accept(e);
        }
    }

    private void check(
            ChannelOrderer channel,
            ChannelConfig config,
            ByteString envelope,
            TransactionChecks.Unchecked unchecked,
            Consumer<Submission> onPassed,
            Consumer<StatusException> onRefused) {
        Submission known = (onQueued, unused) -> onQueued.run();
        if (channel.has(unchecked.key(), envelope)) {
            channel.onRepeat(unchecked.key());
            onPassed.accept(known);
            return;
        }
        boolean isUpdate = unchecked.transaction().header().getType() == HeaderType.CONFIG_UPDATE_VALUE;
        Consumer<StatusException> refuse = refusal -> {
            if (isUpdate && channel.has(unchecked.key(), envelope)) {
                // Another orderer may have had this same update ordered during the check. The
                // update then fails the check because it has already been applied, so the client is
                // told that it succeeded.
                onPassed.accept(known);
            } else {
                onRefused.accept(refusal);
            }
        };
        channel.checks().check(List.of(unchecked), config, runtime.loop().now(), outcome -> {
            if (!outcome.refusals().isEmpty()) {
                refuse.accept(outcome.refusals().get(0));
                return;
            }
            Runnable pass = () -> onPassed.accept((onQueued, onTooLate) -> {
                Answer answer = new Answer(channel, onTooLate);
                answer.start(
                        () -> channel.submit(outcome.admitted().get(0), () -> answer.give(onQueued), answer::refuse));
            });
            if (isUpdate) {
                channel.guard()
                        .check(unchecked.transaction(), config, refusal -> refusal.ifPresentOrElse(refuse, pass));
            } else {
                pass.run();
            }
        });
    }

    /**
     * Gives a client exactly one answer. If a bug stops the channel's protocols before they answer, the client gets a
     * refusal.
     */
    private static final class Answer {
        private final ChannelOrderer channel;
        private final Scope scope;
        private final Consumer<StatusException> onRefused;
        private final Runnable onStopped = this::refuseAsHalted;
        private boolean given;

        Answer(ChannelOrderer channel, Consumer<StatusException> onRefused) {
            this.channel = channel;
            this.scope = channel.owner().protocolScope();
            this.onRefused = onRefused;
        }

        /** Runs the work that leads to the answer in the channel's scope, so that a failure halts only that channel. */
        void start(Runnable work) {
            if (scope.isClosed()) {
                refuseAsHalted();
            } else {
                scope.onClose(onStopped);
                scope.run(work);
            }
        }

        void give(Runnable answer) {
            if (!given) {
                given = true;
                scope.cancelOnClose(onStopped);
                answer.run();
            }
        }

        void refuse(StatusException refusal) {
            give(() -> onRefused.accept(refusal));
        }

        private void refuseAsHalted() {
            refuse(channel.haltedRefusal());
        }
    }
}
