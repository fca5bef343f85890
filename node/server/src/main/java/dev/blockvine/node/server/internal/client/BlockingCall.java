package dev.blockvine.node.server.internal.client;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Wraps a {@link MessageStream} for a thread that may block while it waits for messages. */
final class BlockingCall implements AutoCloseable {
    private static final int READ_AHEAD_MESSAGES = 8;

    private final LiveRuntime runtime;
    private final Endpoint address;
    private final Network.Connection connection;
    private final MessageStream stream;
    private final BlockingQueue<Event> events = new LinkedBlockingQueue<>();

    /** A message or, if {@code message} is null, the end of the stream with its cause. */
    private record Event(@Nullable ByteString message, String cause) {}

    BlockingCall(LiveRuntime runtime, Endpoint address, List<X509Certificate> roots, String method) {
        this.runtime = runtime;
        this.address = address;
        this.connection = runtime.call(() -> runtime.network().connect(address, roots));
        this.stream = runtime.call(() -> start(connection.open(method)));
    }

    private MessageStream start(MessageStream opened) {
        opened.start(new MessageStream.Listener() {
            @Override
            public void onMessage(ByteString message) {
                events.add(new Event(message, ""));
                opened.setReading(events.size() < READ_AHEAD_MESSAGES);
            }

            @Override
            public void onClosed(String cause) {
                events.add(new Event(null, cause));
            }
        });
        return opened;
    }

    void send(ByteString message) {
        runtime.loop().execute(() -> stream.send(message));
    }

    /**
     * Lets a Deliver call end by itself after its last block, as Fabric logs a warning for a call that is cancelled.
     */
    void awaitEnd(Duration timeout) {
        runtime.loop().execute(stream::finish);
        try {
            // After the last block, at most two events remain: a status message, and the end of the stream.
            receive(timeout);
            receive(timeout);
        } catch (IOException ended) {
            // The caller already has its block, so it does not matter how the call ends.
        }
    }

    /** Returns true if {@link #receive} would not wait. */
    boolean isReady() {
        return !events.isEmpty();
    }

    ByteString receive(Duration timeout) throws IOException {
        Event event;
        try {
            event = events.poll(timeout.toNanos(), TimeUnit.NANOSECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("interrupted while waiting for " + address);
        }
        if (event == null) {
            throw new IOException(address + " did not answer within " + Durations.format(timeout));
        }
        if (event.message == null) {
            throw new IOException("no answer from " + address + ": " + event.cause);
        }
        runtime.loop().execute(() -> stream.setReading(events.size() < READ_AHEAD_MESSAGES));
        return event.message;
    }

    @Override
    public void close() {
        runtime.loop().execute(connection::close);
    }
}
