package dev.blockvine.scenarios.internal.bft;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.ordering.ConsensusEngine;
import dev.blockvine.ordering.ConsensusProvider;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.PrePrepare;
import dev.blockvine.proto.internal.wire.ReplicaStatus;
import dev.blockvine.scenarios.internal.orderers.TestReplica;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;

/**
 * Intercepts the calls between a BFT engine and its context, to drop, change or invent messages. By default it changes
 * nothing.
 */
class Tap {
    /** The real context, which this tap wraps. */
    ConsensusContext context;

    private final Map<ByteString, ByteString> proposalsByOutline = new HashMap<>();

    void send(int to, PbftMessage message) {
        if (message.getProposal().isEmpty()) {
            context.send(to, message.toByteString());
        } else {
            context.sendPayload(to, message.toByteString());
        }
    }

    /**
     * Returns the proposal of a pre-prepare that the engine sends, whether the message carries it whole or as an
     * outline, which has hashes in place of the transactions.
     */
    ByteString wholeProposal(PbftMessage prePrepare) {
        return prePrepare.hasPrePrepare()
                ? proposalsByOutline.get(prePrepare.getPrePrepare().getOutline())
                : prePrepare.getProposal();
    }

    /** Returns a pre-prepare for the same view and block number, with another proposal. */
    static PbftMessage withProposal(PbftMessage prePrepare, ByteString proposal) {
        PrePrepare header = prePrepare.hasPrePrepare() ? prePrepare.getPrePrepare() : prePrepare.getWholePrePrepare();
        return PbftMessage.newBuilder()
                .setWholePrePrepare(header.toBuilder().clearOutline().clearSize())
                .setProposal(proposal)
                .build();
    }

    /** Returns a tap that changes each status that its engine sends, and nothing else. */
    static Tap editingStatus(UnaryOperator<ReplicaStatus.Builder> edit) {
        return new Tap() {
            @Override
            void send(int to, PbftMessage message) {
                super.send(
                        to,
                        message.hasStatus()
                                ? PbftMessage.newBuilder()
                                        .setStatus(edit.apply(message.getStatus().toBuilder()))
                                        .build()
                                : message);
            }
        };
    }

    /** Sees each incoming message, and returns false to drop it. */
    boolean receive(int from, PbftMessage message) {
        return true;
    }

    /** Intercepts any other call from the engine to its context. */
    Object call(String method, Object[] args, Callable<Object> proceed) throws Exception {
        return proceed.call();
    }

    /**
     * Wraps every engine that the orderer creates (a new one after each config block) in a tap from {@code taps}. If
     * this method is called several times, outgoing messages pass the earliest tap first.
     */
    static void install(TestReplica replica, Supplier<Tap> taps) {
        replica.wrapEngines(provider -> new ConsensusProvider() {
            @Override
            public String type() {
                return provider.type();
            }

            @Override
            public ConsensusEngine create(ConsensusContext real) {
                Tap tap = taps.get();
                tap.context = real;
                ConsensusEngine engine =
                        provider.create(intercept(ConsensusContext.class, real, (method, args, proceed) -> {
                            if (method.equals("outline")) {
                                tap.proposalsByOutline.put((ByteString) proceed.call(), ((Proposal) args[0]).bytes());
                            }
                            if (!method.equals("send") && !method.equals("sendPayload")) {
                                return tap.call(method, args, proceed);
                            }
                            parse(args[1])
                                    .ifPresentOrElse(
                                            message -> tap.send((int) args[0], message),
                                            () -> real.send((int) args[0], (ByteString) args[1]));
                            return null;
                        }));
                return intercept(
                        ConsensusEngine.class,
                        engine,
                        (method, args, proceed) -> !method.equals("onMessage")
                                        || parse(args[1])
                                                .map(message -> tap.receive((int) args[0], message))
                                                .orElse(true)
                                ? proceed.call()
                                : null);
            }
        });
    }

    static Optional<PbftMessage> parse(Object bytes) {
        try {
            return Optional.of(Wire.parse(PbftMessage.parser(), (ByteString) bytes, "it"));
        } catch (InvalidDataException e) {
            return Optional.empty();
        }
    }

    private interface Interceptor {
        Object call(String method, Object[] args, Callable<Object> proceed) throws Exception;
    }

    private static <T> T intercept(Class<T> type, T target, Interceptor interceptor) {
        return type.cast(Proxy.newProxyInstance(
                type.getClassLoader(),
                new Class<?>[] {type},
                (proxy, method, args) -> interceptor.call(method.getName(), args, () -> {
                    try {
                        return method.invoke(target, args);
                    } catch (InvocationTargetException e) {
                        if (e.getCause() instanceof Error error) {
                            throw error;
                        }
                        throw e.getCause() instanceof RuntimeException failure ? failure : e;
                    }
                })));
    }
}
