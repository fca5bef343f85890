package dev.blockvine.replication.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.ClaimProof;
import dev.blockvine.proto.internal.wire.SignedClaim;
import dev.blockvine.proto.internal.wire.StateClaim;
import dev.blockvine.trust.internal.ChannelConfig;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** A claim that is valid under this node's policy, with the signatures that make it so, and more for nodes with other policies. */
final class Checkpoint {
    private static final int MAX_SIGNATURES = 2 * CheckpointQuorum.MAX_NEEDED;

    private static final int MAX_PROOF_BYTES = 1 << 20;

    private final StateClaim claim;
    private final Map<ByteString, CheckpointVote> endorsements = new LinkedHashMap<>();
    private long bytes;

    private Checkpoint(StateClaim claim) {
        this.claim = claim;
    }

    /** @param endorsements all of one claim */
    static Optional<Checkpoint> of(Collection<CheckpointVote> endorsements, CheckpointQuorum quorum) {
        List<CheckpointVote> deciding = quorum.pickFrom(endorsements);
        if (deciding.isEmpty()) {
            return Optional.empty();
        }
        Checkpoint checkpoint = new Checkpoint(deciding.get(0).claim());
        deciding.forEach(checkpoint::put);
        endorsements.forEach(checkpoint::add);
        return Optional.of(checkpoint);
    }

    /** Checks signatures that anyone may have put together. Those that are no good are passed over. */
    static Checkpoint verify(
            StateClaim claim, List<SignedClaim> signatures, ChannelConfig config, CheckpointQuorum quorum, Instant now)
            throws InvalidDataException {
        List<CheckpointVote> good = new ArrayList<>();
        String lastFault = "";
        for (SignedClaim signed : signatures) {
            try {
                CheckpointVote endorsement = CheckpointVote.check(signed, config, now);
                if (!endorsement.claim().equals(claim)) {
                    throw new InvalidDataException("a signature is for another checkpoint");
                }
                good.add(endorsement);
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

    /** Keeps a further signature on the same claim, if there is room. */
    void add(CheckpointVote endorsement) {
        if (endorsements.size() < MAX_SIGNATURES && bytes < MAX_PROOF_BYTES) {
            put(endorsement);
        }
    }

    private void put(CheckpointVote endorsement) {
        if (endorsements.putIfAbsent(endorsement.key(), endorsement) == null) {
            bytes += endorsement.signer().identity().bytes().size()
                    + endorsement.payload().size();
        }
    }

    ClaimProof proof() {
        return ClaimProof.newBuilder()
                .addAllSignatures(endorsements.values().stream()
                        .map(CheckpointVote::encode)
                        .toList())
                .build();
    }
}
