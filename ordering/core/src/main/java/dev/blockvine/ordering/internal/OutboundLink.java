package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.ClusterHello;
import dev.blockvine.proto.internal.wire.ClusterWelcome;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Optional;
import java.util.Queue;
import java.util.function.IntConsumer;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A stream on which this node sends to one consenter. Whenever the stream fails, it dials again,
 * until the link is closed. A message is dropped if the link is down or its queue is full.
 */
final class OutboundLink implements MessageStream.Listener {
    private static final Logger log = LoggerFactory.getLogger(OutboundLink.class);
    private static final long MAX_QUEUED_BYTES = 32 << 20;
    private static final int OVERHEAD_BYTES = 64;
    private static final Duration WELCOME_TIMEOUT = ofSeconds(10);

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final String channel;
    private final OrderingConfig.Address address;
    private final ClusterHello hello;
    private final IntConsumer onVersion;
    private final Backoff backoff;
    private final ResettableTimer redial;
    private final ResettableTimer deadline;
    private final Queue<ByteString> queue = new ArrayDeque<>();
    private long queuedBytes;
    private @Nullable Call call;
    private boolean welcomed;
    private @Nullable String fault;

    private record Call(Network.Connection connection, MessageStream stream) {}

    private OutboundLink(
            NodeRuntime runtime,
            SigningIdentity signer,
            String channel,
            OrderingConfig.Address address,
            ClusterHello hello,
            IntConsumer onVersion) {
        this.onVersion = onVersion;
        this.runtime = runtime;
        this.signer = signer;
        this.channel = channel;
        this.address = address;
        this.hello = hello;
        this.backoff = new Backoff(ofMillis(50), ofSeconds(2), runtime.random());
        this.redial = new ResettableTimer(runtime.loop(), this::dial);
        this.deadline = new ResettableTimer(runtime.loop(), () -> onClosed("it does not answer"));
    }

    /**
     * Creates a link and dials it.
     *
     * @param onVersion is told the consenter's protocol version each time the consenter accepts the link
     */
    static OutboundLink open(
            NodeRuntime runtime,
            SigningIdentity signer,
            String channel,
            OrderingConfig.Address address,
            ClusterHello hello,
            IntConsumer onVersion) {
        OutboundLink link = new OutboundLink(runtime, signer, channel, address, hello, onVersion);
        link.dial();
        return link;
    }

    /** Returns why the last attempt to connect failed, or empty if it succeeded. */
    Optional<String> fault() {
        return Optional.ofNullable(fault);
    }

    void redialNow() {
        if (redial.isSet()) {
            redial.set(Duration.ZERO);
        }
    }

    boolean hasRoom() {
        return call != null && queuedBytes < MAX_QUEUED_BYTES;
    }

    void send(ByteString message) {
        if (hasRoom()) {
            queue.add(message);
            queuedBytes += message.size() + OVERHEAD_BYTES;
            onWritable();
        }
    }

    private void dial() {
        Network.Connection connection = runtime.network().connect(address.endpoint(), address.tlsAuthorities());
        call = new Call(connection, connection.open(Methods.CLUSTER));
        call.stream.start(this);
        deadline.set(WELCOME_TIMEOUT);
        runtime.cpu()
                .submit(
                        EnvelopeDraft.of(signer, HeaderType.MESSAGE, channel, hello.toByteString(), runtime)::sign,
                        call.stream::send);
    }

    @Override
    public void onMessage(ByteString message) {
        ClusterWelcome welcome;
        try {
            welcome = Wire.parse(ClusterWelcome.parser(), message, "its answer");
            if (!welcome.getRefusal().isEmpty()) {
                throw new InvalidDataException("it refuses, as " + welcome.getRefusal());
            }
            if (welcomed) {
                throw new InvalidDataException("it answers twice");
            }
        } catch (InvalidDataException e) {
            onClosed(e.reason());
            return;
        }
        if (fault != null && !hello.getPayload()) {
            log.info("Channel {}: consenter {} is reachable", channel, hello.getTo());
        }
        welcomed = true;
        fault = null;
        deadline.clear();
        backoff.reset();
        onWritable();
        onVersion.accept(welcome.getVersion());
    }

    @Override
    public void onWritable() {
        while (welcomed && call != null && !queue.isEmpty() && call.stream.isWritable()) {
            queuedBytes -= queue.element().size() + OVERHEAD_BYTES;
            Invariants.check(queuedBytes >= 0, "a link's queued bytes are never negative");
            call.stream.send(queue.remove());
        }
    }

    @Override
    public void onClosed(String cause) {
        if (!welcomed) {
            report(cause);
        }
        close();
        redial.set(backoff.next());
    }

    private void report(String cause) {
        String who = "consenter " + hello.getTo() + " at " + address.endpoint();
        String now = cause.startsWith(MessageStream.UNKNOWN_METHOD)
                ? who + " is not a Blockvine orderer. " + ClusterService.NO_MIXING
                : who + " cannot be reached: " + Text.safe(cause);
        boolean isNew = fault == null || (!now.equals(fault) && cause.startsWith(MessageStream.UNKNOWN_METHOD));
        if (isNew && !hello.getPayload()) {
            log.warn("Channel {}: {}", channel, now);
        }
        fault = now;
    }

    void close() {
        redial.clear();
        deadline.clear();
        queue.clear();
        queuedBytes = 0;
        welcomed = false;
        if (call != null) {
            call.connection.close();
            call = null;
        }
    }
}
