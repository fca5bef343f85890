package dev.blockvine.testkit.internal.chaos;

import static java.time.Duration.ofMillis;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import com.google.protobuf.Parser;
import com.google.protobuf.UnsafeByteOperations;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.SimulatedLinks;
import dev.blockvine.testkit.Faults;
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
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.PullMsgType;
import org.hyperledger.fabric.protos.orderer.DeliverResponse;
import org.jspecify.annotations.Nullable;

/** The ways in which a simulated node turns on the others. Each method returns what makes it behave again. */
public final class Hostility {
    private static final int REMEMBERED = 256;
    private static final int FLOOD_COPIES = 8;
    private static final int FLOOD_COPY_BYTES = 16 << 10;
    private static final Duration FLOOD_INTERVAL = ofMillis(100);

    private final SimulatedActor actor;
    private final RandomGenerator random;
    private EventLoop.@Nullable Scheduled flood;

    public Hostility(SimulatedActor actor) {
        this.actor = actor;
        this.random = actor.stage().clock().random();
    }

    public Runnable forge() {
        return meddle(sent -> {
            Optional<ByteString> block = blockIn(sent);
            if (block.isPresent() && random.nextBoolean()) {
                return List.of(rivalOf(block.get())
                        .map(rival -> withBlock(sent, rival))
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
        return meddle(sent ->
                blockIn(sent).isPresent() || carriesProposalOrClassicBlock(sent) ? List.of() : List.of(sent.message()));
    }

    public Runnable lieAboutHeight() {
        long claim = random.nextBoolean() ? 1 : actor.reportedHeight() + (1L << random.nextInt(40));
        return meddle(sent -> List.of(
                switch (sent.method()) {
                    case Methods.RELAY ->
                        parse(RelayMessage.parser(), sent)
                                .map(message -> lie(message, claim))
                                .orElse(sent.message());
                    case Methods.CLUSTER ->
                        parse(ClusterMessage.parser(), sent)
                                .filter(message -> message.getKindCase() != ClusterMessage.KindCase.KIND_NOT_SET)
                                .map(message -> message.toBuilder()
                                        .setHeight(claim)
                                        .build()
                                        .toByteString())
                                .orElse(sent.message());
                    case Methods.GOSSIP -> lieInStateInfo(sent.message(), claim);
                    default -> sent.message();
                }));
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

    /** The test's client judges what the node has really stored. */
    private Runnable meddle(Host.Meddler meddler) {
        return actor.host().meddle(sent -> receiver(sent).isPresent() ? meddler.pass(sent) : List.of(sent.message()));
    }

    private Optional<? extends Actor> receiver(SimulatedLinks.Sent sent) {
        return actor.stage().actors().stream()
                .filter(other -> other.name().equals(sent.to().name()))
                .findAny();
    }

    private void callEveryone() {
        flood = actor.stage().clock().after(FLOOD_INTERVAL, this::callEveryone);
        if (actor.isRunning()) {
            for (Actor other : actor.stage().actors()) {
                actor.runtime()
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

    private ByteString lie(RelayMessage message, long claim) {
        RelayMessage.Builder lie = message.toBuilder();
        if (message.hasHave()) {
            lie.getHaveBuilder().setHeight(claim);
        } else if (message.hasTold()) {
            lie.getToldBuilder()
                    .clearEnvelopes()
                    .addAllEnvelopes(message.getTold().getEnvelopesList().stream()
                            .map(envelope -> lieInStateInfo(envelope, claim))
                            .toList());
        }
        return lie.build().toByteString();
    }

    private ByteString lieInStateInfo(ByteString envelope, long claim) {
        try {
            GossipMessage.Builder message = SignedMessage.parse(envelope).content().toBuilder();
            if (!message.getStateInfo()
                    .getPkiId()
                    .equals(PkiId.of(actor.signer().identity()).bytes())) {
                return envelope;
            }
            message.getStateInfoBuilder().getPropertiesBuilder().setLedgerHeight(claim);
            return SignedMessage.sign(message.build(), actor.signer()).bytes();
        } catch (InvalidDataException garbledAlready) {
            return envelope;
        }
    }

    /** A block with one more transaction, which is sound but for who has signed it. Empty for a chunk or a header. */
    private Optional<ByteString> rivalOf(ByteString original) {
        try {
            LedgerBlock block = LedgerBlock.parse(original);
            BlockDraft draft = BlockDraft.of(
                    block.number(),
                    block.header().getPreviousHash(),
                    Stream.concat(block.items().stream(), block.items().stream().limit(1))
                            .toList(),
                    block.lastConfig());
            return Optional.of(draft.seal(List.of(draft.sign(actor.signer(), ByteString.EMPTY))));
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

    /** The block or chunk in a relay message or an answer of Deliver. */
    private static Optional<ByteString> blockIn(SimulatedLinks.Sent sent) {
        Optional<ByteString> block = switch (sent.method()) {
            case Methods.RELAY -> parse(RelayMessage.parser(), sent).map(RelayMessage::getBlock);
            case Methods.ORDERER_DELIVER ->
                parse(DeliverResponse.parser(), sent)
                        .filter(reply -> reply.getBlock().getData().getDataCount() > 0)
                        .map(reply -> reply.getBlock().toByteString());
            default -> Optional.empty();
        };
        return block.filter(bytes -> !bytes.isEmpty());
    }

    private static ByteString withBlock(SimulatedLinks.Sent sent, ByteString block) {
        return sent.method().equals(Methods.RELAY)
                ? parse(RelayMessage.parser(), sent).orElseThrow().toBuilder()
                        .setBlock(block)
                        .build()
                        .toByteString()
                : Wire.field(DeliverResponse.BLOCK_FIELD_NUMBER, block);
    }

    private static boolean carriesProposalOrClassicBlock(SimulatedLinks.Sent sent) {
        try {
            if (sent.method().equals(Methods.GOSSIP)) {
                GossipMessage message = SignedMessage.parse(sent.message()).content();
                return message.hasDataMsg()
                        || message.hasStateResponse()
                        || message.getDataUpdate().getMsgType() == PullMsgType.BLOCK_MSG;
            }
            if (!sent.method().equals(Methods.CLUSTER)) {
                return false;
            }
            ClusterMessage message = Wire.parse(ClusterMessage.parser(), sent.message(), "it");
            PbftMessage engine = Wire.parse(PbftMessage.parser(), message.getEngine(), "it");
            return message.hasFetched()
                    || engine.hasPrePrepare()
                    || !engine.getProposal().isEmpty();
        } catch (InvalidDataException aGreeting) {
            return false;
        }
    }

    private static <T> Optional<T> parse(Parser<T> parser, SimulatedLinks.Sent sent) {
        try {
            return Optional.of(Wire.parse(parser, sent.message(), "it"));
        } catch (InvalidDataException aGreeting) {
            return Optional.empty();
        }
    }
}
