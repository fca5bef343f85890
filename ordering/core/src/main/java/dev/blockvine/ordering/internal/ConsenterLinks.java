package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.wire.ClusterHello;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.BiFunction;
import java.util.function.IntConsumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The links between this node and one other consenter. In each direction, one connection carries control messages and
 * another carries payload (transactions and whole proposals), so that a vote never waits behind a transaction. A
 * consenter of protocol version 1 uses one connection for both.
 */
final class ConsenterLinks {
    /**
     * The most inbound streams of each kind, control or payload. Two are allowed because a
     * consenter that restarts may leave behind a dead stream that has not closed.
     */
    private static final int MAX_INBOUND = 2;

    /**
     * {@link #isReceiving} is true if at least this number of bytes arrived on the consenter's
     * payload links in the last {@link #RATE_TICKS} ticks, which make one second.
     */
    private static final int RECEIVING_BYTES = 16 << 10;

    private static final int RATE_TICKS = 4;

    private final ClusterHello hello;
    private final OrderingConfig.Address address;
    private final BiFunction<ClusterHello, IntConsumer, OutboundLink> dial;
    private final List<Inbound> inbound = new ArrayList<>();
    private final long[] payloadBytesByTick = new long[RATE_TICKS];
    private int tick;
    private @Nullable OutboundLink control;
    private @Nullable OutboundLink payload;
    private boolean versionOne;

    private static final class Inbound {
        private final MessageStream stream;
        private final boolean isPayloadLink;
        private final boolean carriesPayload;
        private long countedBytes;

        Inbound(ClusterHello hello, MessageStream stream) {
            this.stream = stream;
            this.isPayloadLink = hello.getPayload();
            this.carriesPayload = hello.getPayload() || hello.getVersion() == 0;
            this.countedBytes = stream.bytesArrived();
        }
    }

    private ConsenterLinks(
            ClusterHello hello,
            OrderingConfig.Address address,
            BiFunction<ClusterHello, IntConsumer, OutboundLink> dial) {
        this.hello = hello;
        this.address = address;
        this.dial = dial;
    }

    static ConsenterLinks open(
            NodeRuntime runtime,
            SigningIdentity signer,
            String channel,
            OrderingConfig.Address address,
            ClusterHello hello) {
        ConsenterLinks links = new ConsenterLinks(
                hello,
                address,
                (linkHello, onVersion) -> OutboundLink.open(runtime, signer, channel, address, linkHello, onVersion));
        links.control = links.dial.apply(hello, links::onVersion);
        return links;
    }

    private void onVersion(int version) {
        versionOne = version == 0;
        if (!versionOne && payload == null) {
            payload = dial.apply(hello.toBuilder().setPayload(true).build(), same -> {});
        } else if (versionOne && payload != null) {
            payload.close();
            payload = null;
        }
    }

    /**
     * Returns true if the consenter spoke protocol version 1 when it was last reached. The
     * consenter reports its own version and could lie, so no voting rule depends on it.
     */
    boolean isOfVersionOne() {
        return versionOne;
    }

    void send(ByteString message) {
        if (control != null) {
            control.send(message);
        }
    }

    /**
     * Sends a message on the payload link, or on the only link to a consenter of protocol version
     * 1. Returns false if the message is dropped because the link is down or full.
     */
    boolean sendPayload(ByteString message) {
        OutboundLink link = versionOne ? control : payload;
        if (link == null || !link.hasRoom()) {
            return false;
        }
        link.send(message);
        return true;
    }

    boolean isUnreachable() {
        return control != null && control.fault().isPresent();
    }

    Stream<String> warnings() {
        String upgrade = "consenter " + hello.getTo() + " at " + address.endpoint()
                + " speaks version 1 of the consenters' protocol, in which one faulty consenter can fork a BFT channel."
                + " Upgrade it";
        return Stream.concat(
                outbound().flatMap(link -> link.fault().stream()).limit(1),
                versionOne ? Stream.of(upgrade) : Stream.empty());
    }

    void attach(ClusterHello theirs, MessageStream stream) {
        inbound.add(new Inbound(theirs, stream));
        List<Inbound> ofKind = inbound.stream()
                .filter(link -> link.isPayloadLink == theirs.getPayload())
                .toList();
        if (ofKind.size() > MAX_INBOUND) {
            inbound.remove(ofKind.get(0));
            ofKind.get(0).stream.abort();
        }
        // The consenter has just dialled this node, so it is up. Dial it back now, without waiting
        // for the backoff to end.
        outbound().forEach(OutboundLink::redialNow);
    }

    void detach(MessageStream stream) {
        inbound.removeIf(link -> link.stream.equals(stream));
    }

    void tick() {
        tick = (tick + 1) % RATE_TICKS;
        payloadBytesByTick[tick] = 0;
        for (Inbound link : inbound) {
            long arrived = link.stream.bytesArrived();
            payloadBytesByTick[tick] += link.carriesPayload ? arrived - link.countedBytes : 0;
            link.countedBytes = arrived;
        }
    }

    boolean isReceiving() {
        return Arrays.stream(payloadBytesByTick).sum() >= RECEIVING_BYTES;
    }

    void close() {
        outbound().forEach(OutboundLink::close);
        inbound.forEach(link -> link.stream.abort());
    }

    private Stream<OutboundLink> outbound() {
        return Stream.concat(Stream.ofNullable(control), Stream.ofNullable(payload));
    }
}
