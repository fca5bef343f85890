package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMillis;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.BlockDraft;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.hyperledger.fabric.protos.common.MetadataSignature;

/**
 * Turns a decided proposal and its signatures into a finished block. The block then goes to the
 * {@link BlockIntake}, just as a fetched block does, so its signatures are verified again.
 */
final class BlockSealer {
    static final BlockIntake.Origin ORIGIN = new BlockIntake.Origin(BlockIntake.Route.ORDERING, "this node's engine");

    private static final Duration RETRY_DELAY = ofMillis(50);

    private final NodeRuntime runtime;
    private final BlockIntake intake;
    private final Map<ByteString, ProposedBlock> underWay = new HashMap<>();

    BlockSealer(NodeRuntime runtime, BlockIntake intake) {
        this.runtime = runtime;
        this.intake = intake;
    }

    void commit(ProposedBlock proposal, ByteString note, List<ByteString> endorsements) {
        if (!intake.holds(proposal.number()) && underWay.putIfAbsent(proposal.hash(), proposal) == null) {
            runtime.cpu()
                    .submit(
                            () -> seal(proposal, note, endorsements),
                            block -> offer(proposal, block),
                            failure -> underWay.remove(proposal.hash()));
        }
    }

    /**
     * Returns the {@link TransactionKey}s of a block that this sealer is handing to the ledger,
     * which saves hashing its transactions again. Returns empty for any other block.
     */
    Optional<Collection<TransactionKey>> keysOf(LedgerBlock block) {
        return Optional.ofNullable(underWay.get(block.hash())).map(ProposedBlock::keys);
    }

    private static ByteString seal(ProposedBlock proposal, ByteString note, List<ByteString> endorsements)
            throws InvalidDataException {
        List<MetadataSignature> signatures = new ArrayList<>();
        for (ByteString endorsement : endorsements) {
            signatures.add(Wire.parse(MetadataSignature.parser(), endorsement, "an endorsement"));
        }
        return BlockDraft.of(proposal.block(), note).seal(signatures);
    }

    private void offer(ProposedBlock proposal, ByteString block) {
        intake.offer(proposal.number(), block, ORIGIN, verdict -> {
            if (verdict == BlockIntake.Verdict.DEFERRED && !intake.isHalted()) {
                runtime.loop().schedule(RETRY_DELAY, () -> offer(proposal, block));
            } else {
                underWay.remove(proposal.hash());
            }
        });
    }
}
