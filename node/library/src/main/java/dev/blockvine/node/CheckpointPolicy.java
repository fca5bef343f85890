package dev.blockvine.node;

import dev.blockvine.replication.internal.CheckpointQuorum;
import java.security.cert.X509Certificate;
import java.util.Collection;
import java.util.Set;

/**
 * Says whose signatures make a checkpoint valid. A checkpoint is the hash of a snapshot, signed by peers that have
 * reached that state. Each node has its own policy. Immutable.
 *
 * <p>Only peers of the channel's organisations count, and this node's own signature counts like any other peer's. A
 * policy needs 1 to 128 signers, and the factory methods throw {@code IllegalArgumentException} otherwise. If enough
 * hostile signers to satisfy the policy sign the same false hash, they can halt this node's channel or give the node a
 * false state.
 */
public final class CheckpointPolicy {
    private final int needed;
    private final boolean perOrganisation;
    private final Set<X509Certificate> trusted;

    private CheckpointPolicy(int needed, boolean perOrganisation, Set<X509Certificate> trusted) {
        if (needed < 1 || needed > CheckpointQuorum.MAX_NEEDED) {
            throw new IllegalArgumentException(
                    "A checkpoint policy needs 1 to " + CheckpointQuorum.MAX_NEEDED + " signers, not " + needed);
        }
        this.needed = needed;
        this.perOrganisation = perOrganisation;
        this.trusted = trusted;
    }

    /** Returns a policy that needs a peer from each of {@code count} different organisations. */
    public static CheckpointPolicy organisations(int count) {
        return new CheckpointPolicy(count, true, Set.of());
    }

    /**
     * Returns a policy that needs one signer more than {@code faultyPeers}, from any organisations. An organisation can
     * enrol as many peers as it likes, so this guards against faulty nodes, and not against a hostile organisation.
     */
    public static CheckpointPolicy tolerating(int faultyPeers) {
        return new CheckpointPolicy(faultyPeers + 1, false, Set.of());
    }

    /**
     * Returns a policy that needs signatures from {@code count} of the given peers. A peer is recognised by the public
     * key in its certificate.
     *
     * @throws IllegalArgumentException if the certificates have fewer than {@code count} different keys
     */
    public static CheckpointPolicy trusting(int count, Collection<X509Certificate> peers) {
        long keys = peers.stream().map(X509Certificate::getPublicKey).distinct().count();
        if (keys < count) {
            throw new IllegalArgumentException(
                    count + " signers are needed, but only " + keys + " different keys are trusted");
        }
        return new CheckpointPolicy(count, false, Set.copyOf(peers));
    }

    /** Returns how many peers or organisations must sign. */
    public int needed() {
        return needed;
    }

    /** Returns true if all peers of an organisation count as one signer. */
    public boolean isPerOrganisation() {
        return perOrganisation;
    }

    /** Returns the certificates of the only peers that count, or an empty set if all peers count. */
    public Set<X509Certificate> trusted() {
        return trusted;
    }
}
