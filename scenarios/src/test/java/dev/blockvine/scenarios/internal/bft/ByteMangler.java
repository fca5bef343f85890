package dev.blockvine.scenarios.internal.bft;

import com.google.protobuf.ByteString;
import dev.blockvine.bft.internal.Proofs;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.ClusterWelcome;
import dev.blockvine.proto.internal.wire.Lock;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.ViewChange;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.scenarios.internal.orderers.TestReplica;
import dev.blockvine.simnet.internal.SimMember;
import dev.blockvine.simulator.internal.SimulatedLinks;
import dev.blockvine.testkit.internal.Mangler;
import dev.blockvine.trust.internal.BlockDraft;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import org.hyperledger.fabric.protos.common.BlockData;
import org.hyperledger.fabric.protos.common.Envelope;

/**
 * A Byzantine consenter that attacks the encoding of messages. It mangles what its engine sends, the data of the blocks
 * that it proposes, and whatever else leaves its host. It also replays anything that it has sent or received, in any
 * view, and may claim to speak protocol version 1.
 */
final class ByteMangler {
    private static final ByteString WELCOME =
            ClusterWelcome.newBuilder().setVersion(2).build().toByteString();

    private final RealOrderers cluster;
    private final ByzantineReplicas byzantine;
    private final RandomGenerator random;
    private final Mangler mangler = new Mangler();
    private final Mangler dataMangler = new Mangler();
    private final List<PbftMessage> past = new ArrayList<>();
    /**
     * The block that replaces each proposal. Every consenter gets the same substitute, so that the substitute can win a
     * quorum of votes.
     */
    private final Map<ByteString, ByteString> substitutes = new HashMap<>();
    /**
     * The probability that a message of the BFT engine, or the data of a proposed ordinary block, is mangled. On the
     * wire, {@link #onWire} also mangles half of the Deliver messages, and other messages with a quarter of this
     * probability, but no answer to Broadcast. The value is usually low, since a mostly honest consenter lets the
     * protocol reach its later phases.
     */
    private final double share;

    private final boolean claimsVersionOne;

    private ByteMangler(RealOrderers cluster, ByzantineReplicas byzantine) {
        this.cluster = cluster;
        this.byzantine = byzantine;
        this.random = new SplittableRandom(cluster.sim().random().nextLong());
        this.share = random.nextDouble() * random.nextDouble();
        this.claimsVersionOne = random.nextBoolean();
    }

    static void corrupt(RealOrderers cluster, ByzantineReplicas byzantine, TestReplica replica) {
        ByteMangler attacker = new ByteMangler(cluster, byzantine);
        Tap.install(replica, () -> attacker.new EngineTap());
        replica.host().meddle(sent -> List.of(attacker.onWire(sent)));
    }

    /** Makes the orderer tell every node that dials it from now on that it speaks protocol version 1. */
    static void poseAsVersionOne(TestReplica replica) {
        replica.host().meddle(sent -> List.of(sent.message().equals(WELCOME) ? ByteString.EMPTY : sent.message()));
    }

    private ByteString onWire(SimulatedLinks.Sent sent) {
        if (sent.message().equals(WELCOME)) {
            return claimsVersionOne ? ByteString.EMPTY : WELCOME;
        }
        double chance = sent.method().equals(Methods.ORDERER_DELIVER) ? 0.5 : share / 4;
        // Answers to the client are not changed, because the scenario reads them.
        return !sent.method().equals(Methods.BROADCAST) && random.nextDouble() < chance
                ? mangler.mangle(sent.message(), random)
                : sent.message();
    }

    private final class EngineTap extends Tap {
        @Override
        void send(int to, PbftMessage message) {
            note(message);
            if (message.hasPrePrepare() || message.hasWholePrePrepare()) {
                ByteString proposal = wholeProposal(message);
                ByteString substitute = substitutes.computeIfAbsent(proposal, ByteMangler.this::mangleData);
                super.send(to, substitute.equals(proposal) ? message : withProposal(message, substitute));
            } else {
                sendMangled(to, message, share);
            }
            if (message.hasStatus()) {
                sendViewChangeEarly(to, message.getStatus().getView() + 1);
                PbftMessage replayed = past.get(random.nextInt(past.size()));
                sendMangled(
                        to,
                        random.nextBoolean()
                                ? replayed
                                : inView(replayed, message.getStatus().getView()),
                        share);
            }
        }

        @Override
        boolean receive(int from, PbftMessage message) {
            note(message);
            byzantine.back(this, from, message);
            return true;
        }

        /**
         * Sends a mangled view change early, because the next leader forwards the first view change that it accepts
         * from each consenter.
         */
        private void sendViewChangeEarly(int to, long view) {
            if (to == context.members().get((int) (view % context.members().size()))) {
                context.sign(
                        Proofs.viewChange(view, Lock.getDefaultInstance()),
                        signature -> sendMangled(
                                to,
                                PbftMessage.newBuilder()
                                        .setViewChange(ViewChange.newBuilder()
                                                .setView(view)
                                                .setMember(context.self())
                                                .setSignature(signature))
                                        .build(),
                                1));
            }
        }

        private void sendMangled(int to, PbftMessage message, double chance) {
            ByteString bytes = message.toByteString();
            context.send(to, random.nextDouble() < chance ? mangler.mangle(bytes, random) : bytes);
        }
    }

    private void note(PbftMessage message) {
        if (!message.hasStatus() || past.isEmpty()) {
            past.add(message);
            mangler.remember(message.toByteString(), random);
        }
    }

    private static PbftMessage inView(PbftMessage message, long view) {
        PbftMessage.Builder moved = message.toBuilder();
        switch (message.getKindCase()) {
            case PREPARE -> moved.setCommit(message.getPrepare().toBuilder().setView(view));
            case COMMIT -> moved.getCommitBuilder().setView(view);
            case ENDORSEMENT -> moved.getEndorsementBuilder().setView(view);
            case PRE_PREPARE -> moved.getPrePrepareBuilder().setView(view);
            case WHOLE_PRE_PREPARE -> moved.getWholePrePrepareBuilder().setView(view);
            case VIEW_CHANGE -> moved.getViewChangeBuilder().setView(view + 1);
            case NEW_VIEW -> moved.getNewViewBuilder().setView(view + 1);
            default -> {}
        }
        return moved.build();
    }

    /**
     * Returns the proposal with mangled data and a header that matches it. A config envelope is signed by the proposer
     * itself, so this consenter can sign the envelope again after mangling it.
     */
    private ByteString mangleData(ByteString proposal) {
        LedgerBlock block = ByzantineReplicas.parse(proposal);
        block.items().forEach(item -> dataMangler.remember(item, random));
        if (!block.isConfig() && random.nextDouble() > share) {
            return proposal;
        }
        return byzantine.remember(
                BlockDraft.of(block.number(), block.header().getPreviousHash(), mangleItems(block), block.lastConfig())
                        .seal(List.of()));
    }

    private List<ByteString> mangleItems(LedgerBlock block) {
        List<ByteString> items = new ArrayList<>(block.items());
        int index = random.nextInt(items.size());
        if (block.isConfig() && random.nextInt(4) == 0) {
            items.set(
                    0,
                    signedAfresh(
                            dataMangler.mangle(
                                    block.firstTransaction().envelope().getPayload(), random),
                            block));
        } else if (items.size() == 1 || random.nextBoolean()) {
            items.set(index, dataMangler.mangle(items.get(index), random));
        } else {
            ByteString data = BlockData.newBuilder().addAllData(items).build().toByteString();
            return Mangler.fieldsOf(dataMangler.mangle(data, random)).orElse(List.of()).stream()
                    .map(Mangler.Field::value)
                    .toList();
        }
        return items;
    }

    private ByteString signedAfresh(ByteString payload, LedgerBlock original) {
        return Envelope.newBuilder()
                .setPayload(payload)
                .setSignature(cluster.simNet().orderers().stream()
                        .map(SimMember::signer)
                        .filter(signer -> signer.identity()
                                .bytes()
                                .equals(original.firstTransaction().creator()))
                        .findAny()
                        .orElseThrow()
                        .sign(payload))
                .build()
                .toByteString();
    }
}
