package dev.blockvine.bridge.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.DataForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.common.Block;

/**
 * Finds out which {@link DataForm} a channel's orderers need, that is, whether an application's data can be sent plain
 * or must be wrapped. Only Fabric's SmartBFT needs it wrapped, and a channel's configuration does not distinguish
 * SmartBFT from Blockvine's BFT engine.
 *
 * <p>The probe recognises a Blockvine orderer by the gRPC methods that it serves. The calls that test for a method
 * carry no request, so no server logs or counts them. On a BFT channel f + 1 orderers must agree, where f is the number
 * that may be faulty, so that a Byzantine orderer cannot decide the result.
 */
public final class DataFormProbe {
    private static final Duration TIMEOUT = ofSeconds(10);

    private final NodeRuntime runtime;
    private final SigningIdentity reader;
    private final OrdererFeed.Settings dialling;
    private final ConnectionPool pool;

    /** @param reader an identity that may read the channel */
    public DataFormProbe(NodeRuntime runtime, SigningIdentity reader, OrdererFeed.Settings dialling) {
        this.runtime = runtime;
        this.reader = reader;
        this.dialling = dialling;
        this.pool = new ConnectionPool(runtime);
    }

    /**
     * Asks the orderers that {@code config} lists, which may be an old configuration. Exactly one of the callbacks
     * runs, at once or within 30 s.
     */
    public void ask(ChannelConfig config, Consumer<DataForm> onForm, Consumer<String> onFailure) {
        List<OrderingConfig.Address> orderers = dialling.orderersOf(config);
        if (orderers.isEmpty()) {
            onFailure.accept("the channel's configuration lists no orderer");
        } else {
            orderers.forEach(new Poll(config, orderers.size(), onForm, onFailure)::ask);
        }
    }

    private final class Poll {
        private final ChannelConfig config;
        private final int needed;
        private final Consumer<DataForm> onForm;
        private final Consumer<String> onFailure;
        private final Map<DataForm, Integer> votes = new EnumMap<>(DataForm.class);
        private String trouble = "some of the channel's orderers are Blockvine's and some are Fabric's";
        private int unanswered;
        private boolean over;

        Poll(ChannelConfig config, int orderers, Consumer<DataForm> onForm, Consumer<String> onFailure) {
            int consenters = config.ordering().consenters().size();
            this.config = config;
            this.needed = Math.min(orderers, OrderingConfig.faultsOf(consenters) + 1);
            this.unanswered = orderers;
            this.onForm = onForm;
            this.onFailure = onFailure;
        }

        /**
         * Classifies one orderer. A Blockvine orderer serves the status method but not snapshots. A Blockvine peer
         * serves both. Such a peer may answer at an orderer's address because of an address override, and says nothing
         * about which kind of orderer is behind it.
         */
        void ask(OrderingConfig.Address orderer) {
            probeMethod(
                    orderer,
                    Methods.STATUS,
                    () -> probeMethod(orderer, Methods.SNAPSHOTS, () -> onForeign(orderer), () -> vote(DataForm.PLAIN)),
                    () -> onForeign(orderer));
        }

        /** Makes a call without a message. The way in which the call ends shows whether the method is served. */
        private void probeMethod(OrderingConfig.Address orderer, String method, Runnable onServed, Runnable onUnknown) {
            ConnectionPool.Call call = pool.open(orderer, method);
            ResettableTimer deadline = new ResettableTimer(runtime.loop(), () -> {
                call.close();
                onSilent(orderer, "no answer within " + Durations.format(TIMEOUT));
            });
            deadline.set(TIMEOUT);
            call.start(new MessageStream.Listener() {
                @Override
                public void onMessage(ByteString unasked) {}

                @Override
                public void onClosed(String cause) {
                    deadline.clear();
                    if (cause.startsWith(MessageStream.UNKNOWN_METHOD)) {
                        onUnknown.run();
                    } else if (cause.equals(MessageStream.ENDED)) {
                        onServed.run();
                    } else {
                        onSilent(orderer, cause);
                    }
                }
            });
            call.stream().finish();
        }

        /**
         * Classifies an orderer that is not known to be Blockvine's. The configuration decides if it names BFT
         * consenters. A Raft configuration may be out of date, because Fabric can migrate a channel to SmartBFT while
         * this node is still catching up. In that case the signatures on the orderer's newest block decide.
         */
        private void onForeign(OrderingConfig.Address orderer) {
            OrderingConfig ordering = config.ordering();
            if (over) {
                return;
            } else if (ordering.consensus().getType().equals("BFT")) {
                vote(DataForm.WRAPPED);
            } else if (!ordering.consenters().isEmpty()) {
                // These are Fabric-X's orderers. They sign as SmartBFT does, but order transactions of any type.
                vote(DataForm.PLAIN);
            } else {
                SeekInfos.sign(
                        runtime,
                        reader,
                        config.channel(),
                        SeekInfos.newestHeader(),
                        request -> pool.ask(
                                orderer,
                                Methods.ORDERER_DELIVER,
                                request,
                                TIMEOUT,
                                answer -> vote(isSignedByBft(answer) ? DataForm.WRAPPED : DataForm.PLAIN),
                                cause -> onSilent(orderer, cause)));
            }
        }

        private static boolean isSignedByBft(ByteString answer) {
            try {
                Block newest = Wire.parse(Block.parser(), DeliverReply.blockIn(answer), "the header");
                return LedgerBlock.signaturesOf(newest.getMetadata()).getSignaturesList().stream()
                        .anyMatch(signature -> !signature.getIdentifierHeader().isEmpty());
            } catch (InvalidDataException refused) {
                // An identity that may write to the channel may still be forbidden to read it. Then assume that the
                // configuration is current, and that the channel uses Raft.
                return false;
            }
        }

        private void vote(DataForm form) {
            if (!over && votes.merge(form, 1, Integer::sum) == needed) {
                over = true;
                onForm.accept(form);
            }
            countAnswer();
        }

        private void onSilent(OrderingConfig.Address orderer, String cause) {
            trouble = "no answer from " + orderer.endpoint() + ": " + cause;
            countAnswer();
        }

        private void countAnswer() {
            Invariants.check(unanswered > 0, "each orderer is counted once");
            if (--unanswered == 0 && !over) {
                over = true;
                onFailure.accept(trouble);
            }
        }
    }
}
