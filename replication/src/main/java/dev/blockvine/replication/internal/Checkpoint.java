package dev.blockvine.replication.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.ClaimProof;
import dev.blockvine.proto.internal.wire.SignedClaim;
import dev.blockvine.proto.internal.wire.StateClaim;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.trust.internal.ChannelConfig;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * A claim about the application's state after one block, together with enough peers' votes for it to satisfy this
 * node's {@link CheckpointQuorum}. Votes beyond that quorum are kept too, because other nodes may require different
 * signers.
 */
final class Checkpoint {
    private static final int MAX_SIGNATURES = 2 * CheckpointQuorum.MAX_NEEDED;

    private static final int MAX_PROOF_BYTES = 1 << 20;

    private final StateClaim claim;
    private final Map<ByteString, CheckpointVote> votes = new LinkedHashMap<>();
    private long bytes;

    private Checkpoint(StateClaim claim) {
        this.claim = claim;
    }

    /**
     * Returns the checkpoint that the votes make, or empty if they do not meet the quorum.
     *
     * @param votes verified votes, all on the same claim
     */
    static Optional<Checkpoint> of(Collection<CheckpointVote> votes, CheckpointQuorum quorum) {
        List<CheckpointVote> deciding = quorum.pickFrom(votes);
        if (deciding.isEmpty()) {
            return Optional.empty();
        }
        Checkpoint checkpoint = new Checkpoint(deciding.get(0).claim());
        deciding.forEach(checkpoint::put);
        votes.forEach(checkpoint::add);
        return Optional.of(checkpoint);
    }

    /**
     * Checks the signatures that an untrusted source offers as proof of {@code claim}, and returns the checkpoint.
     * Invalid signatures are ignored. Throws unless the valid signatures meet the quorum.
     */
    static Checkpoint verify(
            StateClaim claim, List<SignedClaim> signatures, ChannelConfig config, CheckpointQuorum quorum, Instant now)
            throws InvalidDataException {
        List<CheckpointVote> good = new ArrayList<>();
        String lastFault = "";
        for (SignedClaim signed : signatures) {
            try {
                CheckpointVote vote = CheckpointVote.check(signed, config, now);
                if (!vote.claim().equals(claim)) {
                    throw new InvalidDataException("a signature is for another checkpoint");
                }
                good.add(vote);
            } catch (InvalidDataException e) {
                lastFault = "; " + e.reason();
            }
        }
        Optional<Checkpoint> valid = of(good, quorum);
        if (valid.isEmpty()) {
            throw new InvalidDataException("its signatures (" + good.size() + " good of " + signatures.size()
                    + ") do not meet this node's checkpoint policy" + lastFault);
        }
        return valid.get();
    }

    static List<SignedClaim> signaturesIn(ClaimProof proof) throws InvalidDataException {
        if (proof.getSignaturesCount() == 0 || proof.getSignaturesCount() > MAX_SIGNATURES) {
            throw new InvalidDataException("its proof does not have 1 to " + MAX_SIGNATURES + " signatures");
        }
        return proof.getSignaturesList();
    }

    StateClaim claim() {
        return claim;
    }

    long number() {
        return claim.getNumber();
    }

    /**
     * Adds another vote for this checkpoint's claim, unless the checkpoint already holds the most signatures or bytes
     * that a proof may have.
     */
    void add(CheckpointVote vote) {
        if (votes.size() < MAX_SIGNATURES && bytes < MAX_PROOF_BYTES) {
            put(vote);
        }
    }

    private void put(CheckpointVote vote) {
        Invariants.check(vote.claim().equals(claim), "all votes of a checkpoint are for its claim");
        if (votes.putIfAbsent(vote.key(), vote) == null) {
            bytes += vote.signer().identity().bytes().size() + vote.payload().size();
        }
    }

    ClaimProof proof() {
        return ClaimProof.newBuilder()
                .addAllSignatures(
                        votes.values().stream().map(CheckpointVote::encode).toList())
                .build();
    }
}
