package dev.blockvine.scenarios.internal.bft;

import com.google.protobuf.ByteString;
import com.google.protobuf.Descriptors;
import com.google.protobuf.Message;
import dev.blockvine.bft.internal.Proofs;
import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.Lock;
import dev.blockvine.proto.internal.wire.NewView;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.ViewChange;
import dev.blockvine.proto.internal.wire.Vote;
import dev.blockvine.proto.internal.wire.WantedBody;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.trust.internal.BlockDraft;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;

/** The behaviours of Byzantine consenters. They collude: each knows every proposal that any of them has seen. */
public final class ByzantineReplicas {
    private final RealOrderers cluster;
    private final RandomGenerator random;
    private final Map<ByteString, ByteString> bodies = new HashMap<>();
    private final Map<ByteString, LedgerBlock> rivals = new HashMap<>();
    private final Set<List<Object>> backed = new HashSet<>();

    ByzantineReplicas(RealOrderers cluster) {
        this.cluster = cluster;
        this.random = cluster.sim().random();
    }

    /**
     * Returns a valid block that conflicts with {@code original}. If the original's parent has a rival too, the new
     * block builds on that rival, unless a different block has already been ordered in the rival's place.
     */
    private LedgerBlock rivalOf(ByteString original) {
        LedgerBlock block = parse(original);
        LedgerBlock parent = rivals.get(block.header().getPreviousHash());
        boolean parentLost = parent == null
                || (cluster.tip().height() > parent.number()
                        && !cluster.block(parent.number()).hash().equals(parent.hash()));
        return rivals.computeIfAbsent(
                block.hash(),
                hash -> invent(block.number(), parentLost ? block.header().getPreviousHash() : parent.hash()));
    }

    private LedgerBlock invent(long number, ByteString parentHash) {
        LedgerBlock block = parse(BlockDraft.of(
                        number,
                        parentHash,
                        List.of(cluster.transaction(10)),
                        cluster.tip().lastConfig())
                .seal(List.of()));
        bodies.put(block.hash(), block.bytes());
        return block;
    }

    /** Shares a proposal with all Byzantine consenters, if it parses as a block, and returns it. */
    ByteString remember(ByteString proposal) {
        try {
            bodies.put(LedgerBlock.parse(proposal).hash(), proposal);
        } catch (InvalidDataException noBlock) {
            // No consenter can vote for a proposal that does not parse, so none will ask for it.
        }
        return proposal;
    }

    /**
     * Answers a consenter's prepare by voting for the same block in every BFT phase. The attacker sends that consenter
     * a prepare, a commit and an endorsement, which is the signature that goes into the block.
     */
    void back(Tap attacker, int from, PbftMessage message) {
        ConsensusContext context = attacker.context;
        Vote vote = message.getPrepare();
        if (!message.hasPrepare() || !backed.add(List.of(attacker, from, vote.getView(), vote.getHash()))) {
            return;
        }
        Function<BiFunction<PbftMessage.Builder, Vote, PbftMessage.Builder>, Consumer<ByteString>> sendAs =
                phase -> signature -> context.send(
                        from,
                        phase.apply(
                                        PbftMessage.newBuilder(),
                                        vote.toBuilder().setSignature(signature).build())
                                .build()
                                .toByteString());
        context.sign(
                Proofs.prepare(vote.getView(), vote.getNumber(), vote.getHash()),
                sendAs.apply(PbftMessage.Builder::setPrepare));
        context.sign(
                Proofs.commit(vote.getView(), vote.getNumber(), vote.getHash()),
                sendAs.apply(PbftMessage.Builder::setCommit));
        Optional.ofNullable(bodies.get(vote.getHash()))
                .flatMap(context::decode)
                .ifPresent(proposal -> context.endorse(
                        proposal, Proofs.note(vote.getView()), sendAs.apply(PbftMessage.Builder::setEndorsement)));
    }

    public static LedgerBlock parse(ByteString bytes) {
        try {
            return LedgerBlock.parse(bytes);
        } catch (InvalidDataException e) {
            throw new IllegalArgumentException(e);
        }
    }

    /**
     * As leader, this consenter proposes a different chain to a random half of the other consenters. It also answers
     * every consenter's prepare with votes for the same block.
     */
    final class Equivocator extends Tap {
        private final int misled = random.nextInt();

        @Override
        void send(int to, PbftMessage message) {
            if (message.hasPrePrepare() || message.hasWholePrePrepare()) {
                ByteString proposal = remember(wholeProposal(message));
                super.send(
                        to,
                        (misled >> to & 1) == 1
                                ? withProposal(message, rivalOf(proposal).bytes())
                                : message);
            } else if (!message.hasPrepare() && !message.hasCommit() && !message.hasEndorsement()) {
                super.send(to, message);
            }
        }

        @Override
        boolean receive(int from, PbftMessage message) {
            back(this, from, message);
            return true;
        }

        @Override
        Object call(String method, Object[] args, Callable<Object> proceed) throws Exception {
            if (method.equals("mayFollow")) {
                remember(((Proposal) args[0]).bytes());
            }
            return proceed.call();
        }
    }

    /**
     * This consenter always asks for a new view. In its view changes it hides its lock (the block that it has seen a
     * quorum prepare), or claims a lock that it lacks. As leader, it builds on such false claims.
     */
    final class LockForger extends Tap {
        private ByteString based = ByteString.EMPTY;

        @Override
        void send(int to, PbftMessage message) {
            PbftMessage.Builder lie = message.toBuilder();
            if (message.hasStatus()) {
                // Send the false view change early, so that it is among the first quorum of view changes that the next
                // leader collects.
                long next = message.getStatus().getView() + 1;
                lie.getStatusBuilder().setWish(next + random.nextInt(3));
                if (to == context.members().get((int) (next % context.members().size()))) {
                    claim(
                            next,
                            change -> super.send(
                                    to,
                                    PbftMessage.newBuilder()
                                            .setViewChange(change)
                                            .build()));
                }
            } else if (message.hasViewChange()) {
                claim(
                        message.getViewChange().getView(),
                        change -> super.send(to, lie.setViewChange(change).build()));
                return;
            } else if (message.hasNewView()) {
                long view = message.getNewView().getView();
                claim(
                        view,
                        change -> context.sign(Proofs.newView(view, change.getLock()), signature -> {
                            List<ViewChange> others = message.getNewView().getChangesList().stream()
                                    .filter(other -> other.getMember() != context.self())
                                    .toList();
                            Stream<ViewChange> rest =
                                    random.nextBoolean() ? others.stream() : Stream.generate(() -> change);
                            super.send(
                                    to,
                                    lie.setNewView(NewView.newBuilder()
                                                    .setView(view)
                                                    .setSignature(signature)
                                                    .addChanges(change)
                                                    .addAllChanges(rest.limit(message.getNewView()
                                                                            .getChangesCount()
                                                                    - 1L)
                                                            .toList()))
                                            .build());
                        }));
                return;
            }
            super.send(to, lie.build());
        }

        private void claim(long view, Consumer<ViewChange> onSigned) {
            Lock.Builder lock = Lock.newBuilder();
            if (random.nextBoolean()) {
                long number =
                        Math.max(cluster.tip().lastConfig() + 1, cluster.tip().height() - random.nextInt(2));
                lock.setView(view - 1)
                        .setNumber(number)
                        .setHash(
                                invent(number, cluster.block(number - 1).hash()).hash());
                Stream.concat(Stream.of(context.self()), context.members().stream())
                        .distinct()
                        .limit(context.quorum())
                        .forEach(member -> lock.putPrepares(member, ByteString.copyFromUtf8("forged")));
            }
            context.sign(
                    Proofs.viewChange(view, lock.build()),
                    signature -> onSigned.accept(ViewChange.newBuilder()
                            .setView(view)
                            .setMember(context.self())
                            .setLock(lock)
                            .setSignature(signature)
                            .build()));
        }

        @Override
        boolean receive(int from, PbftMessage message) {
            if (message.getNewView().getChangesCount() > 0) {
                based = message.getNewView().getChanges(0).getLock().getHash();
            }
            ByteString body = bodies.get(
                    message.hasStatus() && message.getStatus().getStalled()
                            ? based
                            : message.getWant().getHash());
            if (body != null) {
                super.send(
                        from,
                        PbftMessage.newBuilder()
                                .setBody(WantedBody.getDefaultInstance())
                                .setProposal(body)
                                .build());
            }
            return true;
        }
    }

    /** This consenter slightly changes one field of a message, at any depth, or replays an old message. */
    final class Mutator extends Tap {
        private final List<PbftMessage> past = new ArrayList<>();

        @Override
        void send(int to, PbftMessage message) {
            past.add(message);
            super.send(
                    to,
                    switch (random.nextInt(4)) {
                        case 0 -> past.get(random.nextInt(past.size()));
                        case 1 -> (PbftMessage) mutate(message);
                        default -> message;
                    });
        }

        private Object mutate(Object value) {
            if (value instanceof Long number) {
                return random.nextInt(8) == 0 ? random.nextLong() : number + random.nextInt(-2, 3);
            }
            if (value instanceof Integer number) {
                return number + random.nextInt(-1, 2);
            }
            if (value instanceof Boolean flag) {
                return !flag;
            }
            if (value instanceof ByteString bytes) {
                byte[] changed = bytes.isEmpty() ? new byte[1] : bytes.toByteArray();
                changed[random.nextInt(changed.length)] ^= (byte) (1 << random.nextInt(8));
                return ByteString.copyFrom(changed);
            }
            if (value instanceof List<?> list) {
                return list.stream()
                        .filter(item -> random.nextInt(6) > 0)
                        .map(item -> random.nextInt(3) == 0 ? mutate(item) : item)
                        .toList();
            }
            Message message = (Message) value;
            List<Descriptors.FieldDescriptor> fields = message instanceof PbftMessage
                    ? List.copyOf(message.getAllFields().keySet())
                    : message.getDescriptorForType().getFields();
            if (fields.isEmpty()) {
                return message;
            }
            Descriptors.FieldDescriptor field = fields.get(random.nextInt(fields.size()));
            return message.toBuilder()
                    .setField(field, mutate(message.getField(field)))
                    .build();
        }
    }
}
