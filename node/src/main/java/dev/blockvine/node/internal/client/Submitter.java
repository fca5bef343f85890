package dev.blockvine.node.internal.client;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.trust.internal.OrderingConfig;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.List;
import java.util.regex.Pattern;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.jspecify.annotations.Nullable;

/**
 * Broadcasts transactions. On a crash-tolerant channel they go to one orderer, and to the next if that one fails, so
 * one whose answer was lost may be ordered twice. On a BFT channel they go to all, and a quorum must take them.
 */
public final class Submitter implements AutoCloseable {
    /** How SmartBFT refuses a transaction that another orderer has already passed on to it. */
    private static final Pattern DUPLICATE = Pattern.compile("request already (exists|processed)");

    private final LiveRuntime runtime;
    private final List<Orderer> orderers;
    private final int quorum;
    private int preferred;

    /** An orderer has judged a transaction, so no other need be asked. */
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

    /** Returns once ordering has queued all of the signed envelopes. */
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
                orderer.await(unanswered);
                return;
            } catch (IOException e) {
                if (e instanceof RefusedException || failures == orderers.size()) {
                    throw e;
                }
                preferred = (preferred + 1) % orderers.size();
            }
        }
    }

    private void submitToAll(List<ByteString> envelopes) throws IOException {
        orderers.forEach(orderer -> orderer.send(envelopes));
        List<IOException> failures = new ArrayList<>();
        for (Orderer orderer : orderers) {
            try {
                orderer.await(new ArrayDeque<>(envelopes));
            } catch (IOException e) {
                failures.add(e);
            }
        }
        if (orderers.size() - failures.size() < Math.min(quorum, orderers.size())) {
            throw failures.get(0);
        }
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

        /** Takes each envelope off the queue as it is accepted. */
        void await(Deque<ByteString> unanswered) throws IOException {
            try {
                while (!unanswered.isEmpty()) {
                    BroadcastResponse answer = BroadcastResponse.parseFrom(call().receive(NodeClient.ANSWER_TIMEOUT));
                    if (answer.getStatus() != Status.SUCCESS
                            && !DUPLICATE.matcher(answer.getInfo()).find()) {
                        String message =
                                address.endpoint() + " answers " + answer.getStatus() + ": " + answer.getInfo();
                        throw answer.getStatus() == Status.SERVICE_UNAVAILABLE
                                ? new IOException(message)
                                : new RefusedException(message);
                    }
                    unanswered.remove();
                    if (answer.getStatus() != Status.SUCCESS) {
                        // Any refusal ends the stream, so the rest go on a new one.
                        hangUp();
                        send(unanswered);
                    }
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
