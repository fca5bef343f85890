package dev.blockvine.node.server.internal.client;

import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.BroadcastAnswers;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.trust.internal.OrderingConfig;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.jspecify.annotations.Nullable;

/**
 * Broadcasts transactions. On a crash-tolerant channel (any but BFT) they go to one orderer, and to the next if that
 * orderer fails, so a transaction whose answer was lost may be ordered twice. On a BFT channel they go to all orderers,
 * and a quorum must take them.
 */
public final class Submitter implements AutoCloseable {

    private static final Duration STRAGGLER_GRACE = ofSeconds(1);
    private static final Duration POLL = ofNanos(500_000);

    private final LiveRuntime runtime;
    private final List<Orderer> orderers;
    private final int quorum;
    private int preferred;

    /** Thrown when an orderer has refused the transaction itself, so that asking another orderer would not help. */
    private static final class RefusedException extends IOException {
        private static final long serialVersionUID = 1L;

        RefusedException(String message) {
            super(message);
        }
    }

    Submitter(LiveRuntime runtime, List<OrderingConfig.Address> addresses, int quorum) {
        this.runtime = runtime;
        this.orderers = addresses.stream().map(Orderer::new).toList();
        this.quorum = quorum;
    }

    /** Returns once the ordering service has queued all of the signed envelopes. */
    public void submit(List<ByteString> envelopes) throws IOException {
        if (orderers.isEmpty()) {
            throw new IOException("the channel's configuration lists no orderer");
        }
        if (quorum > 1) {
            submitToAll(envelopes);
        } else {
            submitToOne(envelopes);
        }
    }

    private void submitToOne(List<ByteString> envelopes) throws IOException {
        Deque<ByteString> unanswered = new ArrayDeque<>(envelopes);
        for (int failures = 1; ; failures++) {
            try {
                Orderer orderer = orderers.get(preferred);
                orderer.send(unanswered);
                while (!unanswered.isEmpty()) {
                    orderer.takeAnswer(unanswered);
                }
                return;
            } catch (IOException e) {
                if (e instanceof RefusedException || failures == orderers.size()) {
                    throw e;
                }
                preferred = (preferred + 1) % orderers.size();
            }
        }
    }

    /**
     * Sends the envelopes to every orderer. Once a quorum has taken them, the remaining orderers get only one more
     * second to answer, so that a frozen orderer does not hold up the caller.
     */
    private void submitToAll(List<ByteString> envelopes) throws IOException {
        Map<Orderer, Deque<ByteString>> waiting = new LinkedHashMap<>();
        for (Orderer orderer : orderers) {
            orderer.send(envelopes);
            waiting.put(orderer, new ArrayDeque<>(envelopes));
        }
        List<IOException> failures = new ArrayList<>();
        int needed = Math.min(quorum, orderers.size());
        long answeredAtNanos = System.nanoTime();
        while (!waiting.isEmpty()) {
            boolean enough = orderers.size() - waiting.size() - failures.size() >= needed;
            if (takeReadyAnswers(waiting, failures)) {
                answeredAtNanos = enough ? answeredAtNanos : System.nanoTime();
            } else if (System.nanoTime() - answeredAtNanos
                    > (enough ? STRAGGLER_GRACE : NodeClient.ANSWER_TIMEOUT).toNanos()) {
                waiting.keySet()
                        .forEach(orderer ->
                                failures.add(new IOException(orderer.address.endpoint() + " did not answer")));
                waiting.keySet().forEach(Orderer::hangUp);
                waiting.clear();
            } else {
                LockSupport.parkNanos(POLL.toNanos());
            }
        }
        if (orderers.size() - failures.size() < needed) {
            // A refusal is preferred, since it says what is wrong with the transaction. The other failures say only
            // that an orderer is unavailable.
            throw failures.stream()
                    .filter(RefusedException.class::isInstance)
                    .findFirst()
                    .orElse(failures.get(0));
        }
    }

    /** Takes one answer from each orderer that has one ready. Returns false if none had. */
    private static boolean takeReadyAnswers(Map<Orderer, Deque<ByteString>> waiting, List<IOException> failures) {
        List<Orderer> ready = waiting.keySet().stream()
                .filter(orderer -> orderer.call().isReady())
                .toList();
        for (Orderer orderer : ready) {
            try {
                orderer.takeAnswer(requireNonNull(waiting.get(orderer)));
            } catch (IOException e) {
                failures.add(e);
                waiting.remove(orderer);
            }
        }
        waiting.values().removeIf(Deque::isEmpty);
        return !ready.isEmpty();
    }

    @Override
    public void close() {
        orderers.forEach(Orderer::hangUp);
    }

    private final class Orderer {
        private final OrderingConfig.Address address;
        private @Nullable BlockingCall call;

        Orderer(OrderingConfig.Address address) {
            this.address = address;
        }

        void send(Collection<ByteString> envelopes) {
            envelopes.forEach(call()::send);
        }

        /**
         * Waits for the answer to the first envelope, and removes that envelope from the queue if the orderer has
         * accepted it.
         */
        void takeAnswer(Deque<ByteString> unanswered) throws IOException {
            try {
                BroadcastResponse answer = BroadcastResponse.parseFrom(call().receive(NodeClient.ANSWER_TIMEOUT));
                if (!BroadcastAnswers.isTaken(answer)) {
                    String message = address.endpoint() + " answers " + answer.getStatus() + ": " + answer.getInfo();
                    throw answer.getStatus() == Status.SERVICE_UNAVAILABLE
                            ? new IOException(message)
                            : new RefusedException(message);
                }
                unanswered.remove();
                if (answer.getStatus() != Status.SUCCESS) {
                    // An orderer ends the stream after any refusal, so the unanswered envelopes are sent again on a new
                    // stream.
                    hangUp();
                    send(unanswered);
                }
            } catch (IOException e) {
                hangUp();
                throw e;
            }
        }

        private BlockingCall call() {
            if (call == null) {
                call = new BlockingCall(runtime, address.endpoint(), address.tlsAuthorities(), Methods.BROADCAST);
            }
            return call;
        }

        void hangUp() {
            if (call != null) {
                call.close();
                call = null;
            }
        }
    }
}
