package dev.blockvine.ordering.internal;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Transaction;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.ClusterHello;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.trust.internal.RequestBinding;
import dev.blockvine.trust.internal.msp.Signer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.IntConsumer;
import org.jspecify.annotations.Nullable;

/** A channel's links to the other members. Each member dials every other, and sends only on the link that it dialled. */
final class ClusterLinks {
    /** After a restart of that member, the older may be half dead. */
    private static final int MAX_INBOUND_PER_MEMBER = 2;

    private final NodeRuntime runtime;
    private final Signer signer;
    private final Receiver receiver;
    private final Map<Integer, OutboundLink> outbound = new TreeMap<>();
    private final Map<Integer, Deque<MessageStream>> inbound = new TreeMap<>();
    private @Nullable Members members;

    /** Gets what members send. */
    interface Receiver {
        void onMessage(int from, ClusterMessage message);
    }

    ClusterLinks(NodeRuntime runtime, Signer signer, Receiver receiver) {
        this.runtime = runtime;
        this.signer = signer;
        this.receiver = receiver;
    }

    /** Keeps the links of members whose entry is unchanged, and ends the others at once. */
    void setMembers(Members next) {
        Members before = members;
        members = next;
        for (int id : List.copyOf(outbound.keySet())) {
            if (before == null
                    || !next.self().equals(before.self())
                    || !next.consenter(id).equals(before.consenter(id))
                    || !next.address(id).equals(before.address(id))) {
                requireNonNull(outbound.remove(id)).close();
                Optional.ofNullable(inbound.remove(id)).ifPresent(streams -> streams.forEach(MessageStream::abort));
            }
        }
        for (int id : next.others()) {
            ClusterHello hello = ClusterHello.newBuilder()
                    .setPurpose(Methods.CLUSTER)
                    .setFrom(next.self().orElseThrow())
                    .setTo(id)
                    .build();
            outbound.computeIfAbsent(
                    id,
                    added -> OutboundLink.open(runtime, signer, next.config().channel(), next.address(id), hello));
        }
    }

    void send(int to, ByteString message) {
        OutboundLink link = outbound.get(to);
        if (link != null) {
            link.send(message);
        }
    }

    boolean isUnreachable(int member) {
        OutboundLink link = outbound.get(member);
        return link != null && link.fault().isPresent();
    }

    List<String> faults() {
        return outbound.values().stream().flatMap(link -> link.fault().stream()).toList();
    }

    /** Checks a hello on a worker, and tells who sent it. */
    void authenticate(Transaction hello, RequestBinding binding, IntConsumer onMember, Consumer<Exception> onRefused) {
        Members current = requireNonNull(members);
        runtime.cpu()
                .submit(
                        () -> senderOf(hello, binding, current),
                        from -> {
                            if (outbound.containsKey(from)
                                    && requireNonNull(members).consenter(from).equals(current.consenter(from))) {
                                onMember.accept(from);
                            } else {
                                onRefused.accept(new InvalidDataException(
                                        "this node does not order the channel together with it"));
                            }
                        },
                        onRefused);
    }

    private static int senderOf(Transaction envelope, RequestBinding binding, Members members)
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
        return hello.getFrom();
    }

    void attach(int from, MessageStream stream) {
        Deque<MessageStream> streams = inbound.computeIfAbsent(from, member -> new ArrayDeque<>());
        streams.add(stream);
        if (streams.size() > MAX_INBOUND_PER_MEMBER) {
            streams.remove().abort();
        }
        // It has just come up, so there is no need to sit out a backoff.
        requireNonNull(outbound.get(from)).hurry();
    }

    void detach(int from, MessageStream stream) {
        inbound.getOrDefault(from, new ArrayDeque<>()).remove(stream);
    }

    void receive(int from, ByteString bytes) {
        try {
            receiver.onMessage(from, Wire.parse(ClusterMessage.parser(), bytes, "it"));
        } catch (InvalidDataException e) {
            runtime.refusals().add(Refusal.MALFORMED, "a message", "consenter " + from, e.reason());
        }
    }
}
