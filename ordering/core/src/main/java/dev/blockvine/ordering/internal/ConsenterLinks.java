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
 * The links between this node and one other member. In each direction one connection carries control messages and another
 * carries payload, so that a vote never waits behind a transaction. A member of version 1 has one connection for both.
 */
final class ConsenterLinks {
    /** Of each kind. After a restart of the member, the older stream may be half dead. */
    private static final int MAX_INBOUND = 2;

    /** Payload counts as arriving at this many bytes in the last {@link #RATE_TICKS}, which make a second. */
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
                (greeting, onVersion) -> OutboundLink.open(runtime, signer, channel, address, greeting, onVersion));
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

    /** True if the member said so when it was last reached. No rule of voting depends on it. */
    boolean isOfVersionOne() {
        return versionOne;
    }

    void send(ByteString message) {
        if (control != null) {
            control.send(message);
        }
    }

    /** Returns false if the message is lost, as the link is down or full. */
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
        // It has just come up, so there is no need to sit out a backoff.
        outbound().forEach(OutboundLink::hurry);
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
