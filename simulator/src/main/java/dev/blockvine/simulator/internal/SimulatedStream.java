package dev.blockvine.simulator.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.PreAuthLimits;
import dev.blockvine.runtime.internal.Refusal;
import java.security.cert.X509Certificate;
import java.util.ArrayDeque;
import java.util.Optional;
import java.util.Queue;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One end of a simulated call. */
final class SimulatedStream implements MessageStream {
    private final SimulatedNetwork network;
    private final Host remote;
    private final String method;
    private final boolean serving;
    private final Pipe out;
    private final Queue<Consumer<Listener>> events = new ArrayDeque<>();
    private @Nullable SimulatedStream other;
    private @Nullable Listener listener;
    private PreAuthLimits.@Nullable PendingCall pendingCall;
    private boolean reading = true;
    private long heldUntilNanos;
    private boolean finished;
    private boolean ended;

    private SimulatedStream(SimulatedNetwork network, Host remote, String method, boolean serving) {
        this.network = network;
        this.remote = remote;
        this.method = method;
        this.serving = serving;
        this.out = new Pipe(network.simulation(), network.host(), remote, this::becameWritable);
        network.opened(this);
    }

    static SimulatedStream dial(SimulatedNetwork network, Endpoint address, String method) {
        Host remote = network.simulation().links().resolve(network.host(), address.host());
        SimulatedStream client = new SimulatedStream(network, remote == null ? network.host() : remote, method, false);
        if (remote == null) {
            network.loop().execute(() -> client.fail("the host is unknown"));
        } else {
            client.out.send(0, () -> client.reachServer(address.port()));
        }
        return client;
    }

    private void reachServer(int port) {
        SimulatedProcess process = remote.process();
        Consumer<MessageStream> handler =
                process == null ? null : process.network().handler(port, method);
        if (process == null || handler == null) {
            String cause = process != null && process.network().listensOn(port) ? UNKNOWN_METHOD : "Connection refused";
            new Pipe(network.simulation(), remote, network.host(), () -> {}).send(0, () -> fail(cause));
            return;
        }
        SimulatedStream server = new SimulatedStream(process.network(), network.host(), method, true);
        server.other = this;
        other = server;
        server.begin(handler);
    }

    private void begin(Consumer<MessageStream> handler) {
        if (network.host().isPaused()) {
            network.loop().execute(() -> begin(handler));
        } else if (!ended) {
            pendingCall = network.preAuthLimits().new PendingCall();
            if (pendingCall.begin(remote.name(), this::fail)) {
                handler.accept(this);
                deliver();
            }
        }
    }

    @Override
    public void start(Listener listener) {
        this.listener = listener;
    }

    @Override
    public void send(ByteString message) {
        if (ended || finished) {
            return;
        }
        for (ByteString passed : network.host().pass(remote, method, message)) {
            // As on a socket, the receiver gets one flat buffer of its own.
            ByteString flat = UnsafeByteOperations.unsafeWrap(passed.toByteArray());
            SimulatedLinks.Sent sent = new SimulatedLinks.Sent(network.host(), remote, method, flat);
            network.simulation().links().sent(sent);
            Host.Pace pace = network.host().paceOf(sent);
            after(
                    pace.hold().toNanos(),
                    () -> transmit(flat.size(), pace.bitsPerSecond(), end -> end.received(flat, out)));
        }
    }

    @Override
    public boolean isWritable() {
        return !ended && out.isWritable();
    }

    @Override
    public void setReading(boolean reading) {
        if (reading && !this.reading) {
            network.loop().execute(this::deliver);
        }
        this.reading = reading;
    }

    @Override
    public long bytesArrived() {
        return other == null ? 0 : other.out.arrivedBytes();
    }

    @Override
    public void admit() {
        if (pendingCall != null) {
            pendingCall.admit();
            pendingCall = null;
        }
    }

    @Override
    public void expectTransactions() {
        admit();
    }

    @Override
    public void finish() {
        if (ended || finished) {
            return;
        }
        finished = true;
        if (serving) {
            end();
            after(
                    heldUntilNanos - network.simulation().nanos(),
                    () -> transmit(0, 0, end -> end.inOrder(unused -> end.fail(MessageStream.ENDED))));
        } else {
            transmit(0, 0, end -> end.inOrder(Listener::onEndOfInput));
        }
    }

    @Override
    public void abort() {
        if (!ended) {
            end();
            out.discard();
            out.send(0, () -> {
                if (other != null) {
                    other.onReset();
                }
            });
        }
    }

    @Override
    public ByteString remoteCertificateHash() {
        return remote.certificateHash();
    }

    @Override
    public Optional<X509Certificate> remoteCertificate() {
        return remote.certificate();
    }

    @Override
    public String remoteAddress() {
        return remote.name();
    }

    Host remote() {
        return remote;
    }

    /** Ends the stream as a broken network would. The other end learns of it too, once it can be reached. */
    void fail(String cause) {
        if (!ended) {
            abort();
            if (listener != null) {
                network.host().labelLogs();
                listener.onClosed(cause);
            }
        }
    }

    /**
     * Handles an abort by the other end. If this end has already finished, it may still be sending
     * what it had queued, and that is discarded. Otherwise this end fails with a reset.
     */
    private void onReset() {
        if (ended) {
            out.discard();
        } else {
            fail("Connection reset");
        }
    }

    private void after(long nanos, Runnable sending) {
        if (nanos <= 0) {
            sending.run();
            return;
        }
        heldUntilNanos = Math.max(heldUntilNanos, network.simulation().nanos() + nanos);
        network.simulation().at(network.simulation().nanos() + nanos, () -> {
            if (other != null && !other.ended) {
                sending.run();
            }
        });
    }

    private void transmit(int bytes, long bitsPerSecond, Consumer<SimulatedStream> onArrival) {
        out.send(bytes, bitsPerSecond, () -> {
            if (other != null && !other.ended) {
                onArrival.accept(other);
            }
        });
    }

    private void received(ByteString message, Pipe through) {
        through.unread(message.size());
        inOrder(target -> {
            through.unread(-message.size());
            if (message.size() > (pendingCall == null ? Network.MAX_MESSAGE_BYTES : PreAuthLimits.MAX_MESSAGE_BYTES)) {
                network.refusals().add(Refusal.OVERSIZED, "a message", remote, "it has " + message.size() + " bytes");
                fail("a message was too large");
            } else {
                target.onMessage(message);
            }
        });
    }

    private void becameWritable() {
        network.loop().execute(() -> {
            if (!ended && listener != null) {
                listener.onWritable();
            }
        });
    }

    private void inOrder(Consumer<Listener> event) {
        events.add(event);
        deliver();
    }

    private void deliver() {
        if (network.host().isPaused()) {
            network.loop().execute(this::deliver);
            return;
        }
        network.host().labelLogs();
        while (reading && listener != null && !events.isEmpty()) {
            events.remove().accept(listener);
        }
    }

    private void end() {
        ended = true;
        events.clear();
        if (pendingCall != null) {
            pendingCall.end();
        }
        network.ended(this);
    }
}
