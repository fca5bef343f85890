package dev.blockvine.replication.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.proto.internal.wire.StateClaim;
import java.util.ArrayDeque;
import java.util.Collection;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * Groups {@link CheckpointVote}s by the claim that they support. Only the last few votes of each signer are kept, so a
 * signer that floods the tally pushes out only its own votes.
 */
final class CheckpointTally {
    private static final int CLAIMS_PER_SIGNER = 8;

    private final Map<StateClaim, Map<ByteString, CheckpointVote>> byClaim = new HashMap<>();
    private final Map<ByteString, Deque<StateClaim>> bySigner = new HashMap<>();

    /** Adds a vote, and returns all votes for the same claim. */
    Collection<CheckpointVote> add(CheckpointVote vote) {
        ByteString signer = vote.key();
        Map<ByteString, CheckpointVote> agreeing =
                byClaim.computeIfAbsent(vote.claim(), first -> new LinkedHashMap<>());
        if (agreeing.put(signer, vote) == null) {
            Deque<StateClaim> claims = bySigner.computeIfAbsent(signer, first -> new ArrayDeque<>());
            claims.add(vote.claim());
            if (claims.size() > CLAIMS_PER_SIGNER) {
                withdraw(signer, claims.remove());
            }
        }
        return agreeing.values();
    }

    void forget(Peer peer) {
        ByteString signer = CheckpointQuorum.keyOf(peer.identity().certificate());
        Deque<StateClaim> claims = bySigner.remove(signer);
        if (claims != null) {
            claims.forEach(claim -> withdraw(signer, claim));
        }
    }

    private void withdraw(ByteString signer, StateClaim claim) {
        byClaim.computeIfPresent(claim, (same, agreeing) -> {
            agreeing.remove(signer);
            return agreeing.isEmpty() ? null : agreeing;
        });
    }
}
