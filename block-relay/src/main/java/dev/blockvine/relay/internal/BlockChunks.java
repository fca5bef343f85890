package dev.blockvine.relay.internal;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.proto.internal.wire.Holding;
import dev.blockvine.runtime.internal.Invariants;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;

/**
 * Holds the chunks that this node has of one large block, and tracks to which peers it sends them. The chunks are dealt
 * in turn into {@link Stripes stripes}, each of which travels down its own tree. A chunk's index is its number within
 * the block, and its position is its number within its stripe.
 */
final class BlockChunks {
    final BlockManifest manifest;

    /** The peers that have the manifest, because this node sent it to them or received it from them. */
    final Set<Peer> informed = new HashSet<>();

    /**
     * For each peer and stripe, the position of the chunk to send next, or {@link #NONE} if the peer does not take that
     * stripe.
     */
    final Map<Peer, int[]> cursors = new LinkedHashMap<>();

    /**
     * The peers that have told this node that their chunks of this block are late. This node keeps telling them which
     * stripes it holds, so that they can ask for one.
     */
    final Set<Peer> watchers = new LinkedHashSet<>();

    static final int NONE = -1;

    private final int[] have = new int[BlockManifest.STRIPES];
    private final Map<Integer, ByteString> pieces = new HashMap<>();
    private boolean proven;
    private boolean inLedger;

    BlockChunks(BlockManifest manifest) {
        this.manifest = manifest;
    }

    /** Returns true once the manifest's signatures have been checked. Until then nothing of the block is forwarded. */
    boolean isProven() {
        return proven;
    }

    void setProven() {
        proven = true;
    }

    boolean isInLedger() {
        return inLedger;
    }

    /**
     * Notes that the ledger has the block, and frees the chunks. From now on, chunks to send are cut from the ledger's
     * copy.
     */
    void setInLedger() {
        proven = true;
        inLedger = true;
        pieces.clear();
        Arrays.fill(have, perStripe());
    }

    int perStripe() {
        return manifest.chunks() / BlockManifest.STRIPES;
    }

    /** Returns how many chunks of the stripe are here, counted from its start up to the first gap. */
    int have(int stripe) {
        return have[stripe];
    }

    boolean has(int index) {
        return inLedger || pieces.containsKey(index);
    }

    ByteString piece(int index) {
        return requireNonNull(pieces.get(index));
    }

    void add(int index, ByteString chunk) {
        Invariants.check(
                index >= 0 && index < manifest.chunks(), "a chunk belongs to its block", index, manifest.chunks());
        Invariants.check(!has(index), "each chunk is added once, and before its block is in the ledger");
        pieces.put(index, chunk);
        int stripe = index % BlockManifest.STRIPES;
        while (pieces.containsKey(indexOf(stripe, have[stripe]))) {
            have[stripe]++;
        }
    }

    boolean isComplete() {
        return inLedger || pieces.size() == manifest.chunks();
    }

    List<ByteString> all() {
        return IntStream.range(0, manifest.chunks()).mapToObj(this::piece).toList();
    }

    Holding holding() {
        int begun = 0;
        int whole = 0;
        for (int stripe = 0; stripe < have.length; stripe++) {
            begun |= have[stripe] > 0 ? 1 << stripe : 0;
            whole |= have[stripe] == perStripe() ? 1 << stripe : 0;
        }
        return Holding.newBuilder()
                .setBlock(manifest.ref())
                .setBegun(begun)
                .setWhole(whole)
                .build();
    }

    int[] cursorsOf(Peer peer) {
        return cursors.computeIfAbsent(
                peer,
                added -> IntStream.range(0, have.length).map(stripe -> NONE).toArray());
    }

    static int indexOf(int stripe, int position) {
        return position * BlockManifest.STRIPES + stripe;
    }
}
