package dev.blockvine.gossip.internal;

import java.util.HashMap;
import java.util.Map;

/** Measures the fastest of the transfers that this node is receiving from other nodes. */
public final class FastestTransfer {
    private final Gossip gossip;
    private Map<PkiId, Long> seen = Map.of();

    public FastestTransfer(Gossip gossip) {
        this.gossip = gossip;
    }

    /** Returns the most bytes of large messages that any one node has sent since the last call. */
    public long takeBytes() {
        Map<PkiId, Long> before = seen;
        Map<PkiId, Long> now = new HashMap<>();
        gossip.relay().forEachBulkBytes((id, bytes) -> now.merge(id, bytes, Long::sum));
        gossip.classic().forEachBulkBytes((id, bytes) -> now.merge(id, bytes, Long::sum));
        seen = now;
        return now.entrySet().stream()
                .mapToLong(link -> link.getValue() - before.getOrDefault(link.getKey(), 0L))
                .reduce(0, Math::max);
    }
}
