package dev.blockvine.testkit.internal.chaos;

import static java.time.Duration.ofMillis;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.SimulatedLinks;
import dev.blockvine.testkit.Faults;
import dev.blockvine.testkit.internal.CarriedBlocks;
import dev.blockvine.testkit.internal.HostileWire;
import dev.blockvine.trust.internal.BlockDraft;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Makes a simulated node hostile in various ways. Each method returns the action that makes it honest again. */
public final class ByzantineFaults {
    private static final int REMEMBERED = 256;
    private static final double MANGLED_SHARE = 0.2;
    private static final int FLOOD_COPIES = 8;
    private static final int FLOOD_COPY_BYTES = 16 << 10;
    private static final Duration FLOOD_INTERVAL = ofMillis(100);

    private final SimulatedNode node;
    private final RandomGenerator random;
    private EventLoop.@Nullable Scheduled flood;

    public ByzantineFaults(SimulatedNode node) {
        this.node = node;
        this.random = node.backend().clock().random();
    }

    public Runnable forge() {
        return meddle(sent -> {
            Optional<ByteString> block = CarriedBlocks.in(sent);
            if (block.isPresent() && random.nextBoolean()) {
                return List.of(rivalOf(block.get())
                        .map(rival -> CarriedBlocks.replace(sent, rival))
                        .orElseGet(() -> garbled(sent.message())));
            }
            return List.of(block.isPresent() || random.nextInt(8) == 0 ? garbled(sent.message()) : sent.message());
        });
    }

    public Runnable replay() {
        Map<String, List<ByteString>> past = new HashMap<>();
        return meddle(sent -> {
            List<ByteString> earlier = past.computeIfAbsent(sent.to() + sent.method(), first -> new ArrayList<>());
            if (earlier.size() == REMEMBERED) {
                earlier.remove(random.nextInt(REMEMBERED));
            }
            earlier.add(sent.message());
            return random.nextBoolean()
                    ? List.of(sent.message())
                    : List.of(sent.message(), earlier.get(random.nextInt(earlier.size())));
        });
    }

    public Runnable withhold() {
        return meddle(sent -> CarriedBlocks.areIn(sent) || carriesProposal(sent) ? List.of() : List.of(sent.message()));
    }

    public Runnable lieAboutHeight() {
        long claim = random.nextBoolean() ? 1 : node.reportedHeight() + (1L << random.nextInt(40));
        Host.Meddler asPeer = HostileWire.claim(() -> claim, node.signer());
        return meddle(sent -> !sent.method().equals(Methods.CLUSTER)
                ? asPeer.pass(sent)
                : List.of(CarriedBlocks.parse(ClusterMessage.parser(), sent)
                        .filter(message -> message.getKindCase() != ClusterMessage.KindCase.KIND_NOT_SET)
                        .map(message ->
                                message.toBuilder().setHeight(claim).build().toByteString())
                        .orElse(sent.message())));
    }

    public Runnable mangle() {
        List<Runnable> stops =
                List.of(meddle(HostileWire.recut(random)), meddle(HostileWire.mangle(MANGLED_SHARE, random)));
        return () -> stops.forEach(Runnable::run);
    }

    public Runnable trickle(long bitsPerSecond) {
        Host.Pacer pacer = HostileWire.trickle(bitsPerSecond);
        return node.host().pace(sent -> receiver(sent).isPresent() ? pacer.of(sent) : Host.Pace.FULL);
    }

    public Runnable flood() {
        Runnable stopCopies = meddle(sent ->
                Collections.nCopies(sent.message().size() < FLOOD_COPY_BYTES ? FLOOD_COPIES : 2, sent.message()));
        callEveryone();
        return () -> {
            stopCopies.run();
            requireNonNull(flood).cancel();
        };
    }

    public Runnable tamper(Faults.Tampering tampering) {
        return meddle(sent ->
                tampering
                        .pass(
                                receiver(sent).orElseThrow(),
                                sent.method(),
                                sent.message().toByteArray())
                        .stream()
                        .map(ByteString::copyFrom)
                        .toList());
    }

    /**
     * Applies {@code meddler} to the node's messages to other nodes. Messages to the test's client stay unchanged,
     * because the client has to see what the node has really stored.
     */
    private Runnable meddle(Host.Meddler meddler) {
        return node.host().meddle(sent -> receiver(sent).isPresent() ? meddler.pass(sent) : List.of(sent.message()));
    }

    private Optional<? extends NodeHandle> receiver(SimulatedLinks.Sent sent) {
        return node.backend().nodes().stream()
                .filter(other -> other.name().equals(sent.to().name()))
                .findAny();
    }

    private void callEveryone() {
        flood = node.backend().clock().after(FLOOD_INTERVAL, this::callEveryone);
        if (node.isRunning()) {
            for (NodeHandle other : node.backend().nodes()) {
                node.runtime()
                        .network()
                        .connect(other.address(), List.of())
                        .open(Methods.ORDERER_DELIVER)
                        .start(new MessageStream.Listener() {
                            @Override
                            public void onMessage(ByteString unasked) {}

                            @Override
                            public void onClosed(String cause) {}
                        });
            }
        }
    }

    /**
     * Returns a forged block that has the original's number and one more transaction. The forgery is well formed, and
     * is signed by this node alone. Returns empty if the bytes are not a whole block, such as a chunk or a header.
     */
    private Optional<ByteString> rivalOf(ByteString original) {
        try {
            LedgerBlock block = LedgerBlock.parse(original);
            BlockDraft draft = BlockDraft.of(
                    block.number(),
                    block.header().getPreviousHash(),
                    Stream.concat(block.items().stream(), block.items().stream().limit(1))
                            .toList(),
                    block.lastConfig());
            return Optional.of(draft.seal(List.of(draft.sign(node.signer(), ByteString.EMPTY))));
        } catch (InvalidDataException noBlock) {
            return Optional.empty();
        }
    }

    private ByteString garbled(ByteString message) {
        byte[] bytes = message.toByteArray();
        if (bytes.length > 0) {
            bytes[random.nextInt(bytes.length)] ^= (byte) (1 << random.nextInt(Byte.SIZE));
        }
        return UnsafeByteOperations.unsafeWrap(bytes);
    }

    private static boolean carriesProposal(SimulatedLinks.Sent sent) {
        try {
            if (!sent.method().equals(Methods.CLUSTER)) {
                return false;
            }
            ClusterMessage message = Wire.parse(ClusterMessage.parser(), sent.message(), "it");
            PbftMessage engine = Wire.parse(PbftMessage.parser(), message.getEngine(), "it");
            return message.hasFetched()
                    || engine.hasPrePrepare()
                    || !engine.getProposal().isEmpty();
        } catch (InvalidDataException handshake) {
            return false;
        }
    }
}
