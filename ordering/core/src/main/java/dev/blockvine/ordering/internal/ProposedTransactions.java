package dev.blockvine.ordering.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.proto.internal.wire.Outline;
import dev.blockvine.proto.internal.wire.TransactionDigests;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** The leader's side of outlines: it makes them, and sends each member the transactions in them that the member asks for. */
final class ProposedTransactions {
    /** A quorum commits without the slowest members, so a proposal is served for a little longer. */
    private static final Duration KEPT_AFTER_COMMIT = ofSeconds(2);

    private static final long MAX_KEPT_BYTES = 16 << 20;
    private static final int MESSAGE_BYTES = 256 << 10;

    private final OrderingContext parts;
    private final ClusterOutbox outbox;
    /** By the proposal's hash, oldest first. */
    private final Map<ByteString, Served> proposals = new LinkedHashMap<>();

    private final Map<ByteString, Item> itemsByDigest = new HashMap<>();

    private record Item(ByteString bytes, Served of) {}

    private static final class Served {
        private final ProposedBlock candidate;
        private final List<ByteString> digests;
        private final ByteString outline;
        private long committedAtNanos = -1;

        Served(ProposedBlock candidate, List<ByteString> digests) {
            this.candidate = candidate;
            this.digests = digests;
            this.outline = Outline.newBuilder()
                    .setPreviousHash(candidate.parentHash())
                    .setDigests(Digests.join(digests))
                    .build()
                    .toByteString();
        }

        long size() {
            return candidate.bytes().size();
        }
    }

    ProposedTransactions(OrderingContext parts, ClusterOutbox outbox) {
        this.parts = parts;
        this.outbox = outbox;
    }

    ByteString outline(ProposedBlock candidate) {
        return proposals.computeIfAbsent(candidate.hash(), hash -> index(candidate)).outline;
    }

    /** The pool has the digests, except for a config envelope and after a restart. */
    private Served index(ProposedBlock candidate) {
        List<ByteString> items = candidate.block().items();
        List<ByteString> digests = new ArrayList<>();
        Iterator<TransactionKey> keys = candidate.keys().iterator();
        for (ByteString item : items) {
            AdmittedTransaction held = keys.hasNext() ? parts.pool().get(keys.next()) : null;
            digests.add(held != null && held.envelope().equals(item) ? held.digest() : Hashes.sha256(item));
        }
        Served served = new Served(candidate, digests);
        for (int i = 0; i < items.size(); i++) {
            itemsByDigest.put(digests.get(i), new Item(items.get(i), served));
        }
        return served;
    }

    /** A member that asks again and again fills only its own queue. */
    void onFetch(int from, TransactionDigests wanted) {
        List<ByteString> envelopes = new ArrayList<>();
        long bytes = 0;
        for (ByteString digest : Digests.split(wanted.getDigests(), itemsByDigest.size())) {
            Item item = itemsByDigest.get(digest);
            if (item == null) {
                continue;
            }
            envelopes.add(item.bytes);
            bytes += item.bytes.size();
            if (bytes >= MESSAGE_BYTES) {
                if (!outbox.sendEnvelopes(from, ClusterMessage.FETCHED_FIELD_NUMBER, envelopes)) {
                    return;
                }
                envelopes.clear();
                bytes = 0;
            }
        }
        if (!envelopes.isEmpty()) {
            outbox.sendEnvelopes(from, ClusterMessage.FETCHED_FIELD_NUMBER, envelopes);
        }
    }

    void forgetBelow(long height) {
        long nowNanos = parts.runtime().loop().nanos();
        List<Served> committed = proposals.values().stream()
                .filter(served -> served.candidate.number() < height)
                .toList();
        long keptBytes = committed.stream().mapToLong(Served::size).sum();
        for (Served served : committed) {
            served.committedAtNanos = served.committedAtNanos < 0 ? nowNanos : served.committedAtNanos;
            if (keptBytes > MAX_KEPT_BYTES || nowNanos - served.committedAtNanos >= KEPT_AFTER_COMMIT.toNanos()) {
                keptBytes -= served.size();
                proposals.remove(served.candidate.hash());
                served.digests.forEach(digest ->
                        itemsByDigest.computeIfPresent(digest, (same, item) -> item.of.equals(served) ? null : item));
            }
        }
    }

    void clear() {
        proposals.clear();
        itemsByDigest.clear();
    }
}
