package dev.blockvine.node;

import dev.blockvine.replication.internal.CheckpointQuorum;
import java.security.cert.X509Certificate;
import java.util.Collection;
import java.util.Set;

/**
 * Whose signatures make a checkpoint valid. Each node has its own. Only peers of the channel's organisations count, this node among them,
 * and at most 128 can be asked for. If that many lie together, they can halt this node or give it a false state. Immutable.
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

    /** A peer each of that many organisations. */
    public static CheckpointPolicy organisations(int count) {
        return new CheckpointPolicy(count, true, Set.of());
    }

    /**
     * One peer more than may be faulty, of any organisations. An organisation can enrol as many peers as it likes, so this guards against
     * faulty nodes, and not against a hostile organisation.
     */
    public static CheckpointPolicy tolerating(int faultyPeers) {
        return new CheckpointPolicy(faultyPeers + 1, false, Set.of());
    }

    /** That many of the peers that sign with the keys of these certificates. */
    public static CheckpointPolicy trusting(int count, Collection<X509Certificate> peers) {
        long keys = peers.stream().map(X509Certificate::getPublicKey).distinct().count();
        if (keys < count) {
            throw new IllegalArgumentException(
                    count + " signers are needed, but only " + keys + " different keys are trusted");
        }
        return new CheckpointPolicy(count, false, Set.copyOf(peers));
    }

    /** How many peers or organisations must sign. */
    public int needed() {
        return needed;
    }

    /** True if the peers of an organisation count as one. */
    public boolean isPerOrganisation() {
        return perOrganisation;
    }

    /** The only peers that count; none if all do. */
    public Set<X509Certificate> trusted() {
        return trusted;
    }
}
