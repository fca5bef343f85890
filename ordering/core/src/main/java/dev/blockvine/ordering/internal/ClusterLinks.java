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

/** A channel's links to the other members. Each member dials every other, and sends only on the links that it dialled. */
final class ClusterLinks {
    /** The version of the consenters' protocol. docs/bft.md says how it works beside version 1. */
    static final int VERSION = 2;

    /** What a message may have besides its one field of content. */
    private static final int MAX_FRAMING_BYTES = 1 << 10;

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final Receiver receiver;
    private final Map<Integer, ConsenterLinks> links = new TreeMap<>();
    private @Nullable ConsenterSet members;

    /** Gets what members send. */
    interface Receiver {
        /** @param isPayload true if it came on the link for payload, where it may have waited for long */
        void onMessage(int from, ClusterMessage message, boolean isPayload);
    }

    ClusterLinks(NodeRuntime runtime, SigningIdentity signer, Receiver receiver) {
        this.runtime = runtime;
        this.signer = signer;
        this.receiver = receiver;
    }

    /** Keeps the links of members whose entry is unchanged, and ends the others at once. */
    void setMembers(ConsenterSet next) {
        ConsenterSet before = members;
        members = next;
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

    /** Empty for this node itself, and for an ID that is no member's. */
    Optional<ConsenterLinks> to(int member) {
        return Optional.ofNullable(links.get(member));
    }

    boolean isReceivingFrom(int member) {
        return to(member).filter(ConsenterLinks::isReceiving).isPresent();
    }

    void tick() {
        links.values().forEach(ConsenterLinks::tick);
    }

    List<String> warnings() {
        return links.values().stream().flatMap(ConsenterLinks::warnings).toList();
    }

    /** Checks a hello on a worker, and tells who sent it. */
    void authenticate(
            ParsedEnvelope hello,
            RequestBinding binding,
            Consumer<ClusterHello> onMember,
            Consumer<Exception> onRefused) {
        ConsenterSet current = requireNonNull(members);
        runtime.cpu()
                .submit(
                        () -> check(hello, binding, current),
                        checked -> {
                            int from = checked.getFrom();
                            if (links.containsKey(from)
                                    && requireNonNull(members).consenter(from).equals(current.consenter(from))) {
                                onMember.accept(checked);
                            } else {
                                onRefused.accept(new InvalidDataException(
                                        "this node does not order the channel together with it"));
                            }
                        },
                        onRefused);
    }

    private static ClusterHello check(ParsedEnvelope envelope, RequestBinding binding, ConsenterSet members)
            throws InvalidDataException {
        binding.check(envelope.header());
        ClusterHello hello = Wire.parse(ClusterHello.parser(), envelope.data(), "the hello");
        if (!hello.getPurpose().equals(Methods.CLUSTER) || !members.self().equals(OptionalInt.of(hello.getTo()))) {
            throw new InvalidDataException(
                    "this node is not consenter " + hello.getTo() + " in the configuration that it has");
        }
        members.credential(hello.getFrom())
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
        to(hello.getFrom()).ifPresent(member -> member.detach(stream));
    }

    void receive(ClusterHello hello, ByteString bytes) {
        String sender = "consenter " + hello.getFrom();
        try {
            ClusterMessage message = Wire.parse(ClusterMessage.parser(), bytes, "it");
            // Whatever is kept of a message keeps all its bytes in memory, so padding would escape every limit.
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
