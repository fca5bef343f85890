package dev.blockvine.ordering.internal;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.ClusterHello;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.trust.internal.RequestBinding;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.TreeMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Holds one channel's links to the other consenters. Each consenter dials every other, and sends only on the links that
 * it dialled.
 */
final class ClusterLinks {
    /**
     * The version of the protocol between consenters. docs/bft.md says how it works together with
     * protocol version 1.
     */
    static final int VERSION = 2;

    /**
     * The most bytes by which a message may exceed its content field, such as the engine's message
     * or a list of transactions.
     */
    private static final int MAX_FRAMING_BYTES = 1 << 10;

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final Receiver receiver;
    private final Map<Integer, ConsenterLinks> links = new TreeMap<>();
    private @Nullable ConsenterSet consenters;

    /** Receives the messages that other consenters send. */
    interface Receiver {
        /**
         * Takes one message from an authenticated consenter.
         * @param isPayload true if the message came on the link for bulk data, where it may have
         * been queued for a long time
         */
        void onMessage(int from, ClusterMessage message, boolean isPayload);
    }

    ClusterLinks(NodeRuntime runtime, SigningIdentity signer, Receiver receiver) {
        this.runtime = runtime;
        this.signer = signer;
        this.receiver = receiver;
    }

    /**
     * Switches to a new set of consenters. It closes at once the links to each consenter that has
     * been removed or changed, and all links if this node's own ID has changed. It then dials every
     * consenter that has no links.
     */
    void setConsenters(ConsenterSet next) {
        ConsenterSet before = consenters;
        consenters = next;
        for (int id : List.copyOf(links.keySet())) {
            if (before == null
                    || !next.self().equals(before.self())
                    || !next.consenter(id).equals(before.consenter(id))
                    || !next.address(id).equals(before.address(id))) {
                requireNonNull(links.remove(id)).close();
            }
        }
        for (int id : next.others()) {
            ClusterHello hello = ClusterHello.newBuilder()
                    .setPurpose(Methods.CLUSTER)
                    .setFrom(next.self().orElseThrow())
                    .setTo(id)
                    .setVersion(VERSION)
                    .build();
            links.computeIfAbsent(
                    id,
                    added -> ConsenterLinks.open(runtime, signer, next.config().channel(), next.address(id), hello));
        }
    }

    /** Returns the links to a consenter, or empty if the ID is this node's own or belongs to no consenter. */
    Optional<ConsenterLinks> to(int consenter) {
        return Optional.ofNullable(links.get(consenter));
    }

    boolean isReceivingFrom(int consenter) {
        return to(consenter).filter(ConsenterLinks::isReceiving).isPresent();
    }

    void tick() {
        links.values().forEach(ConsenterLinks::tick);
    }

    List<String> warnings() {
        return links.values().stream().flatMap(ConsenterLinks::warnings).toList();
    }

    /**
     * Verifies on a worker that a hello, the signed first message of a link, comes from another
     * consenter of this channel. It then calls one of the two callbacks.
     */
    void authenticate(
            ParsedEnvelope hello,
            RequestBinding binding,
            Consumer<ClusterHello> onConsenter,
            Consumer<Exception> onRefused) {
        ConsenterSet current = requireNonNull(consenters);
        runtime.cpu()
                .submit(
                        () -> check(hello, binding, current),
                        checked -> {
                            int from = checked.getFrom();
                            if (links.containsKey(from)
                                    && requireNonNull(consenters)
                                            .consenter(from)
                                            .equals(current.consenter(from))) {
                                onConsenter.accept(checked);
                            } else {
                                onRefused.accept(new InvalidDataException(
                                        "this node does not order the channel together with it"));
                            }
                        },
                        onRefused);
    }

    private static ClusterHello check(ParsedEnvelope envelope, RequestBinding binding, ConsenterSet consenters)
            throws InvalidDataException {
        binding.check(envelope.header());
        ClusterHello hello = Wire.parse(ClusterHello.parser(), envelope.data(), "the hello");
        if (!hello.getPurpose().equals(Methods.CLUSTER) || !consenters.self().equals(OptionalInt.of(hello.getTo()))) {
            throw new InvalidDataException(
                    "this node is not consenter " + hello.getTo() + " in the configuration that it has");
        }
        consenters
                .validatedIdentity(hello.getFrom())
                .orElseThrow(() -> new InvalidDataException(
                        "the configuration that this node has lists no consenter " + hello.getFrom()))
                .checkSigned(
                        envelope.envelope().getPayload(), envelope.envelope().getSignature());
        return hello;
    }

    void attach(ClusterHello hello, MessageStream stream) {
        to(hello.getFrom()).orElseThrow().attach(hello, stream);
    }

    void detach(ClusterHello hello, MessageStream stream) {
        to(hello.getFrom()).ifPresent(consenter -> consenter.detach(stream));
    }

    void receive(ClusterHello hello, ByteString bytes) {
        String sender = "consenter " + hello.getFrom();
        try {
            ClusterMessage message = Wire.parse(ClusterMessage.parser(), bytes, "it");
            // A parsed field keeps the whole message in memory, but the memory limits count only
            // the content. Padding would get past those limits, so a padded message is refused.
            if (bytes.size() - contentBytes(message) > MAX_FRAMING_BYTES) {
                runtime.refusals().add(Refusal.OVERSIZED, "a message", sender, "it is padded");
            } else {
                receiver.onMessage(hello.getFrom(), message, hello.getPayload());
            }
        } catch (InvalidDataException e) {
            runtime.refusals().add(Refusal.MALFORMED, "a message", sender, e.reason());
        }
    }

    private static int contentBytes(ClusterMessage message) {
        return switch (message.getKindCase()) {
            case ENGINE -> message.getEngine().size();
            case OFFER -> message.getOffer().getKeys().size();
            case WANT -> message.getWant().getKeys().size();
            case FETCH -> message.getFetch().getDigests().size();
            case FORWARDED -> message.getForwarded().getSerializedSize();
            case FETCHED -> message.getFetched().getSerializedSize();
            case HEARTBEAT, KIND_NOT_SET -> 0;
        };
    }
}
