package dev.blockvine.raft.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.RaftFrame;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.RaftConfig;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Holds a channel's streams to and from the other consenters, which it recognises by the public
 * keys in their TLS certificates. It runs on the event loop, except for the methods that are marked
 * thread-safe.
 */
final class RaftLinks {
    private static final Logger log = LoggerFactory.getLogger(RaftLinks.class);
    private static final Duration REDIAL = ofMillis(250);
    private static final Duration RECHECK = ofSeconds(1);
    /**
     * The most inbound streams from one consenter. Two are allowed because a consenter that
     * restarts may leave behind a dead stream that has not closed.
     */
    private static final int MAX_INBOUND = 2;

    private static final int MAX_OPEN_PER_LINK = 16;

    private final NodeRuntime runtime;
    private final String channel;
    private final Handler handler;
    private final Map<String, RaftCall> outbound = new HashMap<>();
    private final Map<String, Long> failedAtNanos = new HashMap<>();
    private final Map<String, String> faults = new TreeMap<>();
    private final Set<String> rechecks = new HashSet<>();
    private final List<Inbound> inbound = new ArrayList<>();
    private @Nullable RaftMembership consenters;

    /** Answers the requests of other consenters. Its methods do not block. */
    interface Handler {
        CompletableFuture<ByteString> handle(RaftFrame.Kind kind, ByteString body);

        /**
         * Returns true if the consenter is still in the group as Raft itself records it, which may
         * lag behind the channel's configuration.
         */
        boolean isInGroup(Endpoint address);

        /** Returns true if this node is a consenter. */
        boolean isConsenter();
    }

    RaftLinks(NodeRuntime runtime, String channel, Handler handler) {
        this.runtime = runtime;
        this.channel = channel;
        this.handler = handler;
    }

    void setConsenters(RaftMembership next) {
        runtime.loop().checkOnLoop();
        consenters = next;
        List.copyOf(outbound.values()).stream()
                .filter(call -> !next.isStaying(call.consenter()) && !next.isLeaving(call.consenter()))
                .forEach(call -> call.hangUp("the configuration has changed"));
        faults.keySet().removeIf(address -> next.at(address).isEmpty());
    }

    /**
     * Sends a request to a consenter. No answer comes once the loop has stopped, so the caller needs a timeout.
     * Thread-safe.
     */
    CompletableFuture<ByteString> call(String to, RaftFrame.Kind kind, ByteString body) {
        CompletableFuture<ByteString> answer = new CompletableFuture<>();
        runtime.loop()
                .execute(() -> dial(to).ifPresentOrElse(
                                call -> call.call(kind, body, answer),
                                () -> answer.completeExceptionally(
                                        new IOException(faults.getOrDefault(to, to + " is not a consenter")))));
        return answer;
    }

    /** Closes a link that has stalled, so that the next call dials a new link. Thread-safe. */
    void reset(String to) {
        runtime.loop()
                .execute(() ->
                        Optional.ofNullable(outbound.get(to)).ifPresent(call -> call.onClosed("it does not answer")));
    }

    /**
     * Returns a warning for each consenter that a call has failed to reach in the last 15 seconds.
     * Older failures are left out: a node that is not a consenter does not keep redialling, so it
     * would never notice that the consenter is back.
     */
    List<String> warnings() {
        return faults.entrySet().stream()
                .filter(fault ->
                        !runtime.loop().hasPassed(ofSeconds(15), failedAtNanos.getOrDefault(fault.getKey(), 0L)))
                .map(Map.Entry::getValue)
                .toList();
    }

    /** Returns the addresses of the consenters whose last link failed. */
    Set<String> unreachable() {
        return Set.copyOf(faults.keySet());
    }

    private Optional<RaftCall> dial(String to) {
        runtime.loop().checkOnLoop();
        RaftCall existing = outbound.get(to);
        if (existing != null && !existing.isClosed()) {
            return Optional.of(existing);
        }
        RaftMembership known = requireNonNull(consenters);
        Long failedAt = failedAtNanos.get(to);
        return known.at(to)
                .filter(consenter -> failedAt == null || runtime.loop().hasPassed(REDIAL, failedAt))
                .map(consenter -> {
                    outbound.put(to, RaftCall.dial(runtime, channel, consenter, known, cause -> onChange(to, cause)));
                    return outbound.get(to);
                });
    }

    private void onChange(String to, Optional<String> cause) {
        if (cause.isEmpty()) {
            if (faults.remove(to) != null) {
                log.info("Channel {}: consenter {} is reachable", channel, to);
            }
            return;
        }
        failedAtNanos.put(to, runtime.loop().nanos());
        String fault = "consenter " + to
                + (cause.get().startsWith(MessageStream.UNKNOWN_METHOD)
                        ? " is not a Blockvine orderer. A channel's consenters must be all Blockvine or all Fabric orderers"
                        : " cannot be reached: " + Text.safe(cause.get()));
        if (faults.put(to, fault) == null) {
            log.warn("Channel {}: {}", channel, fault);
        }
        recheckLater(to);
    }

    private void recheckLater(String to) {
        if (rechecks.add(to)) {
            runtime.loop().schedule(RECHECK, () -> recheck(to));
        }
    }

    /**
     * Redials an unreachable consenter. A consenter that does not lead normally calls only the
     * leader, so it would otherwise never learn that another consenter is back.
     */
    private void recheck(String to) {
        rechecks.remove(to);
        RaftMembership known = requireNonNull(consenters);
        if (faults.containsKey(to)
                && handler.isConsenter()
                && known.at(to).filter(known::isStaying).isPresent()
                && dial(to).isEmpty()) {
            recheckLater(to);
        }
    }

    MessageStream.Listener accept(MessageStream stream) throws InvalidDataException {
        RaftConfig.RaftConsenter consenter = Optional.ofNullable(consenters)
                .flatMap(known -> stream.remoteCertificate().flatMap(known::calling))
                .filter(this::mayCall)
                .orElseThrow(() -> new InvalidDataException(
                        "the configuration that it has lists no consenter with that TLS certificate's key"));
        List<Inbound> earlier = inbound.stream()
                .filter(link -> link.consenter.isSameAs(consenter))
                .toList();
        if (earlier.size() >= MAX_INBOUND) {
            earlier.get(0).end();
        }
        inbound.add(new Inbound(stream, consenter));
        return inbound.get(inbound.size() - 1);
    }

    private boolean mayCall(RaftConfig.RaftConsenter consenter) {
        RaftMembership known = requireNonNull(consenters);
        return known.isStaying(consenter) || (known.isLeaving(consenter) && handler.isInGroup(consenter.address()));
    }

    private final class Inbound implements MessageStream.Listener {
        private final MessageStream stream;
        private final RaftConfig.RaftConsenter consenter;
        private int open;

        Inbound(MessageStream stream, RaftConfig.RaftConsenter consenter) {
            this.stream = stream;
            this.consenter = consenter;
        }

        @Override
        public void onMessage(ByteString message) {
            try {
                RaftFrame frame = Wire.parse(RaftFrame.parser(), message, "it");
                if (!mayCall(consenter)) {
                    end();
                    return;
                }
                stream.setReading(++open < MAX_OPEN_PER_LINK);
                Future<?> unused = handler.handle(frame.getKind(), frame.getBody())
                        .whenComplete(
                                (body, failure) -> runtime.loop().execute(() -> answer(frame.getId(), body, failure)));
            } catch (InvalidDataException e) {
                runtime.refusals().add(Refusal.MALFORMED, "a message", "consenter " + consenter.address(), e.reason());
                end();
            }
        }

        private void answer(long id, @Nullable ByteString body, @Nullable Throwable failure) {
            runtime.loop().checkOnLoop();
            Invariants.check(open > 0, "each request is answered once");
            RaftFrame.Builder answer = RaftFrame.newBuilder().setId(id);
            stream.send((failure == null
                            ? answer.setBody(requireNonNull(body))
                            : answer.setFailure(Text.safe(Text.rootCause(failure))))
                    .build()
                    .toByteString());
            stream.setReading(--open < MAX_OPEN_PER_LINK);
        }

        void end() {
            stream.abort();
            onClosed("");
        }

        @Override
        public void onClosed(String cause) {
            inbound.remove(this);
        }
    }
}
