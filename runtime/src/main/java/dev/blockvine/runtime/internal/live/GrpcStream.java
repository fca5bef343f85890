package dev.blockvine.runtime.internal.live;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.ResettableTimer;
import io.grpc.Attributes;
import io.grpc.Grpc;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Queue;
import java.util.function.Consumer;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/**
 * The common part of both sides of a gRPC call. It moves events from Netty's threads to the loop in order, and asks
 * gRPC for the next message only while few bytes are waiting for the loop.
 */
abstract class GrpcStream implements MessageStream {
    private static final int READ_AHEAD_BYTES = 256 << 10;
    private static final int BYTES_PER_MESSAGE = 256;

    /**
     * How long a message stays charged to the decompression budget if the call ends while the listener is still busy
     * with that message.
     */
    private static final Duration LINGER = Duration.ofSeconds(5);

    private final EventLoop loop;
    private final Queue<Consumer<Listener>> events = new ArrayDeque<>();
    private final DecompressionBudget.Meter meter;
    /** The charges of the compressed messages that are waiting in {@code events}. */
    private final Queue<DecompressionBudget.Charge> undelivered = new ArrayDeque<>();
    /**
     * The charges of the compressed messages that the listener has been given. They are released
     * once the listener has returned and reading is not paused.
     */
    private final List<DecompressionBudget.Charge> delivered = new ArrayList<>();

    private final Object readAhead = new Object();
    private long waitingBytes;
    private boolean requestOwed;
    private @Nullable Listener listener;
    private boolean reading = true;
    private boolean ended;

    GrpcStream(EventLoop loop, DecompressionBudget.Meter meter) {
        this.meter = meter;
        this.loop = loop;
    }

    /** Asks gRPC for one more message. Thread-safe. */
    abstract void requestOne();

    abstract void write(ByteString message);

    abstract void cancel();

    abstract Attributes attributes();

    /**
     * Returns true while the caller is unauthenticated. No message is read ahead during that time.
     * Otherwise the message that follows a handshake could arrive before the handshake has been
     * checked, and be refused under the limits for unauthenticated callers. Thread-safe.
     */
    abstract boolean isUnauthenticated();

    @Override
    public void start(Listener listener) {
        this.listener = listener;
        requestOne();
    }

    @Override
    public void send(ByteString message) {
        if (!ended) {
            write(message);
        }
    }

    @Override
    public void setReading(boolean reading) {
        if (reading && !this.reading) {
            releaseHandled();
            loop.execute(this::deliver);
        }
        this.reading = reading;
    }

    @Override
    public void abort() {
        if (end()) {
            cancel();
        }
    }

    @Override
    public ByteString remoteCertificateHash() {
        return remoteCertificate().map(TlsContexts::hash).orElse(ByteString.EMPTY);
    }

    @Override
    public Optional<X509Certificate> remoteCertificate() {
        SSLSession session = attributes().get(Grpc.TRANSPORT_ATTR_SSL_SESSION);
        try {
            return session == null ? Optional.empty() : Optional.of((X509Certificate) session.getPeerCertificates()[0]);
        } catch (SSLPeerUnverifiedException showedNone) {
            return Optional.empty();
        }
    }

    boolean isEnded() {
        return ended;
    }

    /** Marks the stream as ended, and drops its waiting events. Returns false if it had ended already. */
    boolean end() {
        boolean wasOpen = !ended;
        ended = true;
        events.clear();
        undelivered.forEach(DecompressionBudget.Charge::release);
        undelivered.clear();
        releaseHandled();
        return wasOpen;
    }

    private void releaseHandled() {
        delivered.forEach(DecompressionBudget.Charge::releaseAfterChecks);
        delivered.clear();
    }

    void closeNow(String cause) {
        List<DecompressionBudget.Charge> busyWith = List.copyOf(delivered);
        delivered.clear();
        if (end() && listener != null) {
            listener.onClosed(cause);
        }
        if (!busyWith.isEmpty()) {
            delivered.addAll(busyWith);
            new ResettableTimer(loop, this::releaseHandled).set(LINGER);
        }
    }

    // The package-private methods from here on are called on Netty's threads.

    void received(ByteString message) {
        long weight = (long) message.size() + BYTES_PER_MESSAGE;
        DecompressionBudget.Charge charge = meter.take();
        if (charge != null) {
            loop.execute(() -> {
                if (ended) {
                    charge.release();
                } else {
                    undelivered.add(charge);
                }
            });
        }
        account(weight);
        inOrder(target -> {
            account(-weight);
            if (charge != null) {
                delivered.add(undelivered.remove());
            }
            target.onMessage(message);
            if (reading) {
                releaseHandled();
            }
        });
    }

    void becameWritable() {
        loop.execute(() -> {
            if (!ended && listener != null) {
                listener.onWritable();
            }
        });
    }

    void inputEnded() {
        inOrder(Listener::onEndOfInput);
    }

    /**
     * Handles a normal end of the call by the other side. The messages that arrived before the end
     * are still delivered.
     */
    void completed() {
        inOrder(target -> closeNow(MessageStream.ENDED));
    }

    void failed(String cause) {
        meter.discard();
        loop.execute(() -> closeNow(cause));
    }

    private void inOrder(Consumer<Listener> event) {
        loop.execute(() -> {
            if (!ended) {
                events.add(event);
                deliver();
            }
        });
    }

    private void deliver() {
        while (reading && listener != null && !events.isEmpty()) {
            events.remove().accept(listener);
        }
        if (!ended) {
            account(0);
        }
    }

    /**
     * Adds {@code bytes}, which may be negative, to the count of bytes that wait for the loop. It
     * also asks gRPC for one more message for each that has arrived, as soon as few enough bytes
     * are waiting.
     */
    private void account(long bytes) {
        boolean request;
        synchronized (readAhead) {
            waitingBytes += bytes;
            boolean owed = requestOwed || bytes > 0;
            request = owed
                    && (isUnauthenticated()
                            ? bytes == 0 && waitingBytes == 0 && reading
                            : waitingBytes < READ_AHEAD_BYTES);
            requestOwed = owed && !request;
        }
        if (request) {
            requestOne();
        }
    }
}
