package dev.blockvine.scenarios.internal.bft;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import dev.blockvine.bft.internal.Proofs;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.MetadataSlots;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.Vote;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.scenarios.internal.orderers.TestReplica;
import dev.blockvine.trust.internal.OrderingConfig;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Callable;
import org.hyperledger.fabric.protos.common.MetadataSignature;

/**
 * Checks what the correct consenters sign and send.
 *
 * <p>A block is <em>provable</em> once enough signatures exist for a Fabric peer to accept it, whether or not any
 * orderer has stored it. That counts the correct consenters' signatures, and assumes that f Byzantine consenters sign
 * anything, where f is the number of faults that the channel tolerates.
 *
 * <p>The auditor fails the test if two different blocks with the same number are provable, or if a signed block's data
 * can be split into transactions in two ways. It also fails the test if a correct consenter contradicts itself, or
 * sends bytes that it has not verified.
 */
final class Auditor {
    /**
     * The bytes that the size limit of a message allows for each consenter of the channel. This is more than one view
     * change and one prepare take together, even with real signatures.
     */
    private static final int BYTES_PER_MEMBER = 256;

    private final RealOrderers cluster;
    private final Map<List<Object>, ByteString> voted = new HashMap<>();
    private final Map<List<Object>, Long> left = new HashMap<>();
    private final Map<ByteString, Set<FabricRules.Signed>> signatures = new HashMap<>();
    private final Map<ByteString, Long> lastConfigs = new HashMap<>();
    private final Map<Long, ByteString> provable = new HashMap<>();
    private long highestView;

    /** Watches the correct consenters, beginning when each next starts. */
    Auditor(RealOrderers cluster, List<TestReplica> correct) {
        this.cluster = cluster;
        correct.forEach(replica -> Tap.install(replica, () -> new Watch(replica)));
    }

    /** Returns the highest view that a correct consenter has entered, under any configuration. */
    long highestView() {
        return highestView;
    }

    private final class Watch extends Tap {
        private final TestReplica replica;
        private long startHeight = -1;

        Watch(TestReplica replica) {
            this.replica = replica;
        }

        @Override
        Object call(String method, Object[] args, Callable<Object> proceed) throws Exception {
            if (method.equals("endorse")) {
                Proposal proposal = (Proposal) args[0];
                lastConfigs.computeIfAbsent(proposal.hash(), first -> {
                    require(
                            FabricRules.readings(ByzantineReplicas.parse(proposal.bytes())
                                                    .items())
                                            .size()
                                    == 1,
                            "Fork: " + replica + " signs a block with two readings");
                    return ByzantineReplicas.parse(proposal.bytes()).lastConfig();
                });
            }
            return proceed.call();
        }

        @Override
        void send(int to, PbftMessage message) {
            startHeight = startHeight < 0 ? context.height() : startHeight;
            switch (message.getKindCase()) {
                case STATUS ->
                    highestView = Math.max(highestView, message.getStatus().getView());
                case PREPARE -> checkVote(message.getPrepare());
                case COMMIT -> checkVote(message.getCommit());
                case ENDORSEMENT -> {
                    checkVote(message.getEndorsement());
                    checkEndorsement(message.getEndorsement());
                }
                case VIEW_CHANGE -> {
                    left.merge(
                            List.of(replica, epoch()), message.getViewChange().getView(), Math::max);
                    checkRebuilt(message);
                }
                case NEW_VIEW -> checkRebuilt(message);
                default -> {}
            }
            super.send(to, message);
        }

        private long epoch() {
            return cluster.block(startHeight - 1).lastConfig();
        }

        private void checkVote(Vote vote) {
            require(
                    vote.getView() >= left.getOrDefault(List.of(replica, epoch()), 0L),
                    replica + " votes in a view that it has left");
            require(
                    voted.computeIfAbsent(
                                    List.of(replica, epoch(), vote.getView(), vote.getNumber()), key -> vote.getHash())
                            .equals(vote.getHash()),
                    replica + " votes for two blocks " + vote.getNumber());
        }

        private void checkEndorsement(Vote vote) {
            if (vote.getHash().equals(provable.get(vote.getNumber()))) {
                return;
            }
            ByteString value = MetadataSlots.signedValue(lastConfigs.get(vote.getHash()), Proofs.note(vote.getView()));
            Set<FabricRules.Signed> given = signatures.computeIfAbsent(vote.getHash(), first -> new HashSet<>());
            int members = context.members().size();
            int needed = OrderingConfig.quorumOf(members) - OrderingConfig.faultsOf(members);
            if (given.add(new FabricRules.Signed(replica.id(), value.concat(identifierHeaderOf(vote))))
                    && given.size() >= needed
                    && FabricRules.mostSigners(given) >= needed) {
                require(
                        provable.putIfAbsent(vote.getNumber(), vote.getHash()) == null,
                        "Fork: two blocks " + vote.getNumber() + " can be proven");
            }
        }

        private void checkRebuilt(PbftMessage message) {
            require(
                    message.getSerializedSize()
                                    <= BYTES_PER_MEMBER * (context.members().size() + 1)
                            && !hasUnknownFields(message),
                    replica + " passes on bytes that it has not verified");
        }
    }

    private static ByteString identifierHeaderOf(Vote endorsement) {
        try {
            return MetadataSignature.parseFrom(endorsement.getSignature()).getIdentifierHeader();
        } catch (InvalidProtocolBufferException e) {
            throw new AssertionError(e);
        }
    }

    private static boolean hasUnknownFields(Object value) {
        return value instanceof Message message
                ? !message.getUnknownFields().asMap().isEmpty()
                        || message.getAllFields().values().stream().anyMatch(Auditor::hasUnknownFields)
                : value instanceof List<?> list && list.stream().anyMatch(Auditor::hasUnknownFields);
    }

    private static void require(boolean holds, String otherwise) {
        if (!holds) {
            throw new AssertionError(otherwise);
        }
    }
}
