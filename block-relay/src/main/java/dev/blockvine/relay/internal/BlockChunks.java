package dev.blockvine.relay.internal;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.proto.internal.wire.Holding;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;

/** What this node has of one large block, and whom it is sending that to. Positions count within a stripe. */
final class BlockChunks {
    final BlockManifest manifest;

    /** Those who have the manifest from this node, or gave it. */
    final Set<Peer> informed = new HashSet<>();

    /** For each node and stripe, the position that it is sent next; {@link #NONE} for a stripe that it does not get. */
    final Map<Peer, int[]> cursors = new LinkedHashMap<>();

    /** Those who are late, and are told what this node holds. */
    final Set<Peer> watchers = new LinkedHashSet<>();

    static final int NONE = -1;

    private final int[] have = new int[BlockManifest.STRIPES];
    private final Map<Integer, ByteString> pieces = new HashMap<>();
    private boolean proven;
    private boolean inLedger;

    BlockChunks(BlockManifest manifest) {
        this.manifest = manifest;
    }

    /** True once its signatures have been checked. Until then nothing of it goes on. */
    boolean isProven() {
        return proven;
    }

    void setProven() {
        proven = true;
    }

    boolean isInLedger() {
        return inLedger;
    }

    /** From now on chunks are cut from the ledger's copy. */
    void setInLedger() {
        proven = true;
        inLedger = true;
        pieces.clear();
        Arrays.fill(have, perStripe());
    }

    int perStripe() {
        return manifest.chunks() / BlockManifest.STRIPES;
    }

    /** How many chunks of the stripe are here, without a gap. */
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
