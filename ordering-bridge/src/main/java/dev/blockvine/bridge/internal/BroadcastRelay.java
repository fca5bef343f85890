package dev.blockvine.bridge.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.jspecify.annotations.Nullable;

/**
 * Forwards to the ordering service the transactions that clients send to a peer's own Broadcast service.
 * {@link OrdererProxyCall} handles those that a sidecar receives for one particular orderer.
 *
 * <p>On a crash-tolerant channel the orderers are tried in turn. On a BFT channel every orderer gets the transaction,
 * and the broadcast succeeds once a quorum has it. When orderers refuse, the client gets an orderer's own status and
 * reason.
 */
public final class BroadcastRelay implements BroadcastHandler {
    private static final Duration TIMEOUT = ofSeconds(10);

    private final ConnectionPool pool;
    private final OrdererFeed.Settings dialling;
    private final Function<String, @Nullable ServedChannel> channels;

    /**
     * The index of the orderer to try first. It moves past each orderer that fails, so that the next transaction does
     * not wait for that orderer again.
     */
    private int preferred;

    public BroadcastRelay(
            NodeRuntime runtime,
            ConnectionPool pool,
            OrdererFeed.Settings dialling,
            Function<String, @Nullable ServedChannel> channels) {
        this.pool = pool;
        this.dialling = dialling;
        this.channels = channels;
        this.preferred = runtime.random().nextInt();
    }

    @Override
    public void check(ByteString envelope, Consumer<Submission> onPassed, Consumer<StatusException> onRefused) {
        try {
            String name = ParsedEnvelope.parse(envelope).channel();
            ServedChannel channel = channels.apply(name);
            if (channel == null) {
                throw new InvalidDataException("this node is not on channel \"" + name + "\"");
            }
            onPassed.accept(
                    (onQueued, onFailed) -> new Attempt(envelope, channel.config(), onQueued, onFailed).start());
        } catch (InvalidDataException e) {
            onRefused.accept(new StatusException(Status.BAD_REQUEST, e.reason()));
        }
    }

    private final class Attempt {
        private final ByteString envelope;
        private final List<OrderingConfig.Address> orderers;
        private final boolean toAll;
        private final int needed;
        private final int firstTurn = preferred;
        private final Runnable onQueued;
        private final Consumer<StatusException> onRefused;
        private int taken;
        private int failed;
        private boolean over;

        Attempt(ByteString envelope, ChannelConfig config, Runnable onQueued, Consumer<StatusException> onRefused) {
            this.envelope = envelope;
            this.orderers = dialling.orderersOf(config);
            this.toAll = config.ordering().quorum() > 1;
            this.needed = Math.min(config.ordering().quorum(), orderers.size());
            this.onQueued = onQueued;
            this.onRefused = onRefused;
        }

        void start() {
            if (orderers.isEmpty()) {
                onRefused.accept(new StatusException(
                        Status.SERVICE_UNAVAILABLE, "the channel's configuration lists no orderer"));
            } else if (toAll) {
                orderers.forEach(this::ask);
            } else {
                askNext();
            }
        }

        private void askNext() {
            preferred = firstTurn + failed;
            ask(orderers.get(Math.floorMod(preferred, orderers.size())));
        }

        private void ask(OrderingConfig.Address orderer) {
            pool.ask(
                    orderer,
                    Methods.BROADCAST,
                    envelope,
                    TIMEOUT,
                    answer -> count(BroadcastAnswers.read(answer)),
                    cause -> count(BroadcastAnswers.unreachable(orderer.endpoint(), cause)));
        }

        private void count(BroadcastResponse answer) {
            if (over) {
                return;
            }
            if (BroadcastAnswers.isTaken(answer)) {
                over = ++taken == needed;
                if (over) {
                    onQueued.run();
                }
            } else if (++failed > orderers.size() - needed
                    || (!toAll && answer.getStatus() != Status.SERVICE_UNAVAILABLE)) {
                over = true;
                onRefused.accept(new StatusException(
                        answer.getStatus() == Status.UNRECOGNIZED ? Status.UNKNOWN : answer.getStatus(),
                        answer.getInfo()));
            } else if (!toAll) {
                askNext();
            }
        }
    }
}
