package dev.blockvine.raft.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.RaftFrame;
import dev.blockvine.runtime.internal.Endpoint;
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

/** A channel's calls to and from the other consenters, each known by its TLS key. Confined to the loop, but where it says otherwise. */
final class RaftLinks {
    private static final Logger log = LoggerFactory.getLogger(RaftLinks.class);
    private static final Duration REDIAL = ofMillis(250);
    private static final Duration RECHECK = ofSeconds(1);
    /** Of one consenter. The older may be half dead after a restart. */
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

    /** Answers other consenters. It does not wait. */
    interface Handler {
        CompletableFuture<ByteString> handle(RaftFrame.Kind kind, ByteString body);

        /** Whether Raft still counts that consenter. */
        boolean isInGroup(Endpoint address);

        /** Whether this node is a consenter. */
        boolean isMember();
    }

    RaftLinks(NodeRuntime runtime, String channel, Handler handler) {
        this.runtime = runtime;
        this.channel = channel;
        this.handler = handler;
    }

    void setConsenters(RaftMembership next) {
        consenters = next;
        List.copyOf(outbound.values()).stream()
                .filter(call -> !next.isStaying(call.member()) && !next.isLeaving(call.member()))
                .forEach(call -> call.hangUp("the configuration has changed"));
        faults.keySet().removeIf(address -> next.at(address).isEmpty());
    }

    /** Thread-safe. The answer does not come once the loop has stopped, so the caller has a timeout. */
    CompletableFuture<ByteString> call(String to, RaftFrame.Kind kind, ByteString body) {
        CompletableFuture<ByteString> answer = new CompletableFuture<>();
        runtime.loop()
                .execute(() -> dial(to).ifPresentOrElse(
                                call -> call.call(kind, body, answer),
                                () -> answer.completeExceptionally(
                                        new IOException(faults.getOrDefault(to, to + " is not a consenter")))));
        return answer;
    }

    /** Ends a link that has stalled, so that the next call makes a new one. Thread-safe. */
    void reset(String to) {
        runtime.loop()
                .execute(() ->
                        Optional.ofNullable(outbound.get(to)).ifPresent(call -> call.onClosed("it does not answer")));
    }

    /** Only consenters keep calling each other, so a failure that nobody has met for a while says nothing. */
    List<String> warnings() {
        return faults.entrySet().stream()
                .filter(fault ->
                        !runtime.loop().hasPassed(ofSeconds(15), failedAtNanos.getOrDefault(fault.getKey(), 0L)))
                .map(Map.Entry::getValue)
                .toList();
    }

    /** Those whose last link has failed. */
    Set<String> unreachable() {
        return Set.copyOf(faults.keySet());
    }

    private Optional<RaftCall> dial(String to) {
        RaftCall existing = outbound.get(to);
        if (existing != null && !existing.isClosed()) {
            return Optional.of(existing);
        }
        RaftMembership known = requireNonNull(consenters);
        Long failedAt = failedAtNanos.get(to);
        return known.at(to)
                .filter(member -> failedAt == null || runtime.loop().hasPassed(REDIAL, failedAt))
                .map(member -> {
                    outbound.put(to, new RaftCall(runtime, channel, member, known, cause -> onChange(to, cause)));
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

    /** Raft has a follower call only its leader, so without this it would not learn that another consenter is back. */
    private void recheck(String to) {
        rechecks.remove(to);
        RaftMembership known = requireNonNull(consenters);
        if (faults.containsKey(to)
                && handler.isMember()
                && known.at(to).filter(known::isStaying).isPresent()
                && dial(to).isEmpty()) {
            recheckLater(to);
        }
    }

    MessageStream.Listener accept(MessageStream stream) throws InvalidDataException {
        RaftConfig.Member member = Optional.ofNullable(consenters)
                .flatMap(known -> stream.remoteCertificate().flatMap(known::calling))
                .filter(this::mayCall)
                .orElseThrow(() -> new InvalidDataException(
                        "the configuration that it has lists no consenter with that TLS certificate's key"));
        List<Inbound> earlier =
                inbound.stream().filter(link -> link.member.isSameAs(member)).toList();
        if (earlier.size() >= MAX_INBOUND) {
            earlier.get(0).end();
        }
        inbound.add(new Inbound(stream, member));
        return inbound.get(inbound.size() - 1);
    }

    private boolean mayCall(RaftConfig.Member member) {
        RaftMembership known = requireNonNull(consenters);
        return known.isStaying(member) || (known.isLeaving(member) && handler.isInGroup(member.address()));
    }

    private final class Inbound implements MessageStream.Listener {
        private final MessageStream stream;
        private final RaftConfig.Member member;
        private int open;

        Inbound(MessageStream stream, RaftConfig.Member member) {
            this.stream = stream;
            this.member = member;
        }

        @Override
        public void onMessage(ByteString message) {
            try {
                RaftFrame frame = Wire.parse(RaftFrame.parser(), message, "it");
                if (!mayCall(member)) {
                    end();
                    return;
                }
                stream.setReading(++open < MAX_OPEN_PER_LINK);
                Future<?> unused = handler.handle(frame.getKind(), frame.getBody())
                        .whenComplete(
                                (body, failure) -> runtime.loop().execute(() -> answer(frame.getId(), body, failure)));
            } catch (InvalidDataException e) {
                runtime.refusals().add(Refusal.MALFORMED, "a message", "consenter " + member.address(), e.reason());
                end();
            }
        }

        private void answer(long id, @Nullable ByteString body, @Nullable Throwable failure) {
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
