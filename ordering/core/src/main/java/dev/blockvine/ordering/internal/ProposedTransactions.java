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

/**
 * Makes the outlines of the leader's proposals, and sends each consenter the transactions that it
 * asks for. An outline lists a proposal's transactions by their SHA-256 digests. {@link
 * ProposalAssembler} rebuilds the proposal on the other consenters.
 */
final class ProposedTransactions {
    /**
     * How long the transactions of a committed proposal can still be fetched. A quorum commits
     * without waiting for the slowest consenters, which may still need them.
     */
    private static final Duration KEPT_AFTER_COMMIT = ofSeconds(2);

    private static final long MAX_KEPT_BYTES = 16 << 20;
    private static final int MESSAGE_BYTES = 256 << 10;

    private final OrderingContext context;
    private final ClusterOutbox outbox;
    /**
     * The proposals whose transactions other consenters can fetch, by hash and oldest first.
     */
    private final Map<ByteString, Served> proposals = new LinkedHashMap<>();

    private final Map<ByteString, Item> itemsByDigest = new HashMap<>();

    private record Item(ByteString bytes, Served of) {}

    private static final class Served {
        private final ProposedBlock proposal;
        private final List<ByteString> digests;
        private final ByteString outline;
        private long committedAtNanos = -1;

        Served(ProposedBlock proposal, List<ByteString> digests) {
            this.proposal = proposal;
            this.digests = digests;
            this.outline = Outline.newBuilder()
                    .setPreviousHash(proposal.parentHash())
                    .setDigests(Digests.join(digests))
                    .build()
                    .toByteString();
        }

        long size() {
            return proposal.bytes().size();
        }
    }

    ProposedTransactions(OrderingContext context, ClusterOutbox outbox) {
        this.context = context;
        this.outbox = outbox;
    }

    ByteString outline(ProposedBlock proposal) {
        return proposals.computeIfAbsent(proposal.hash(), hash -> index(proposal)).outline;
    }

    /**
     * Indexes a proposal's transactions by digest. The digests come from the pool, and are computed
     * here only for what the pool lacks, such as a config envelope or a proposal recovered after a
     * restart.
     */
    private Served index(ProposedBlock proposal) {
        List<ByteString> items = proposal.block().items();
        List<ByteString> digests = new ArrayList<>();
        Iterator<TransactionKey> keys = proposal.keys().iterator();
        for (ByteString item : items) {
            AdmittedTransaction held = keys.hasNext() ? context.pool().get(keys.next()) : null;
            digests.add(held != null && held.envelope().equals(item) ? held.digest() : Hashes.sha256(item));
        }
        Served served = new Served(proposal, digests);
        for (int i = 0; i < items.size(); i++) {
            itemsByDigest.put(digests.get(i), new Item(items.get(i), served));
        }
        return served;
    }

    /**
     * Sends those of the requested transactions that are still kept, and stops if the link is full.
     * A consenter that asks repeatedly can therefore fill only the queue of its own link.
     */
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
        long nowNanos = context.runtime().loop().nanos();
        List<Served> committed = proposals.values().stream()
                .filter(served -> served.proposal.number() < height)
                .toList();
        long keptBytes = committed.stream().mapToLong(Served::size).sum();
        for (Served served : committed) {
            served.committedAtNanos = served.committedAtNanos < 0 ? nowNanos : served.committedAtNanos;
            if (keptBytes > MAX_KEPT_BYTES || nowNanos - served.committedAtNanos >= KEPT_AFTER_COMMIT.toNanos()) {
                keptBytes -= served.size();
                proposals.remove(served.proposal.hash());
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
