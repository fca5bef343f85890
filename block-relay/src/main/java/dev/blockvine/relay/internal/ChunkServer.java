package dev.blockvine.relay.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.Chunk;
import dev.blockvine.proto.internal.wire.Full;
import dev.blockvine.proto.internal.wire.Holding;
import dev.blockvine.proto.internal.wire.Late;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.Subscribe;
import dev.blockvine.proto.internal.wire.Take;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.ResettableTimer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Queue;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/**
 * Forwards the chunks of large blocks as they arrive. The chunks are divided into {@link Stripes stripes}, each with
 * its own tree. A chunk goes to this node's children in its stripe's tree, up to a limit of bytes beyond each child's
 * height. It also goes to any peer that has asked for the stripe because its own parent is late.
 */
final class ChunkServer {
    /**
     * The usual limit on subscriptions, where one subscription is one child taking one stripe. A block has eight
     * stripes, so a node at this limit sends about 1.6 copies of each block. The root of the trees has its own limit,
     * of about two copies.
     */
    private static final int MAX_LOAD = 13;

    /**
     * The limit that replaces {@link #MAX_LOAD} for a child that insists because other parents have turned it down.
     * When a third of the nodes are hostile, some stripes have so few honest forwarders that each must carry this many
     * subscriptions.
     */
    private static final int MAX_INSISTED_LOAD = 19;

    private static final int MAX_ROOT_LOAD = 2 * BlockManifest.STRIPES;
    private static final int MAX_ROOT_CHILDREN_PER_STRIPE = 4;
    private static final int WINDOW_BYTES = 6 << 20;
    private static final int MAX_WATCHERS = 128;

    /**
     * In each period of this length, this node grants at most eight requests for a stripe from peers whose chunks are
     * late, which adds up to one copy of a block. This keeps the first node that has a stripe from being swamped.
     */
    private static final Duration REPAIR_PERIOD = ofMillis(200);

    private static final Duration SUBSCRIPTION_TIMEOUT = ofSeconds(50);
    private static final Duration RETRY_DELAY = ofMillis(50);

    private final ChannelLinks links;
    private final Ledger ledger;
    private final NavigableMap<Long, List<BlockChunks>> blocks;
    private final BooleanSupplier isRoot;
    private final EventLoop loop;
    private final Map<Peer, StripeChild> children = new LinkedHashMap<>();
    private final Queue<Long> repairsAtNanos = new ArrayDeque<>();
    private final Set<BlockChunks> reading = new HashSet<>();
    private final ResettableTimer retry;

    private static final class StripeChild {
        private int stripes;
        private long height;
        private long heardAtNanos;
    }

    /** @param blocks a live view of the large blocks that this node knows, by block number */
    ChunkServer(
            ChannelLinks links, Ledger ledger, NavigableMap<Long, List<BlockChunks>> blocks, BooleanSupplier isRoot) {
        this.links = links;
        this.ledger = ledger;
        this.blocks = blocks;
        this.isRoot = isRoot;
        this.loop = links.runtime().loop();
        this.retry = new ResettableTimer(
                loop,
                () -> blocks.values().stream().flatMap(List::stream).toList().forEach(this::pump));
    }

    Set<Peer> children() {
        return children.keySet();
    }

    void onSubscribe(Peer from, Subscribe request) {
        children.values().removeIf(child -> loop.hasPassed(SUBSCRIPTION_TIMEOUT, child.heardAtNanos));
        StripeChild child = children.computeIfAbsent(from, added -> new StripeChild());
        int asked = request.getStripes() & BlockManifest.ALL_STRIPES;
        child.stripes &= asked;
        for (int stripe = 0; stripe < BlockManifest.STRIPES; stripe++) {
            if (BlockManifest.includes(asked & ~child.stripes, stripe) && hasRoomFor(stripe, request.getInsists())) {
                child.stripes |= 1 << stripe;
            }
        }
        if (child.stripes != asked) {
            links.tell(from, RelayMessage.newBuilder().setFull(Full.newBuilder().setStripes(asked & ~child.stripes)));
        }
        child.height = Math.max(0, request.getHeight());
        child.heardAtNanos = loop.nanos();
        if (child.stripes == 0) {
            children.remove(from);
        } else {
            serve(from, child).forEach(this::pump);
        }
    }

    void onReset(PkiId id) {
        children.keySet().removeIf(peer -> peer.id().equals(id));
    }

    /** Starts to forward a block whose manifest has proved genuine. */
    void onProven(BlockChunks block) {
        Set<BlockChunks> started = new LinkedHashSet<>();
        children.forEach((peer, child) -> started.addAll(serve(peer, child)));
        started.remove(block);
        started.forEach(this::pump);
        onGrown(block, true);
    }

    /**
     * Forwards the chunks of a block that have newly arrived, provided that its manifest has been verified.
     *
     * @param isNews true if a stripe has got its first or its last chunk. The peers that have reported the block late
     *     are then told which stripes this node holds
     */
    void onGrown(BlockChunks block, boolean isNews) {
        if (block.isProven()) {
            pump(block);
            if (isNews && !block.watchers.isEmpty()) {
                Holding holding = block.holding();
                block.watchers.forEach(
                        watcher -> links.tell(watcher, RelayMessage.newBuilder().setHolding(holding)));
            }
        }
    }

    void onLate(Peer from, BlockChunks block, boolean needsManifest) {
        if (needsManifest && block.isProven()) {
            // The peer lacks the manifest, so it could not record this node's report that the block
            // is late. Send the manifest, and repeat the report.
            links.tell(from, RelayMessage.newBuilder().setManifest(block.manifest.signed()));
            links.tell(
                    from,
                    RelayMessage.newBuilder()
                            .setLate(Late.newBuilder()
                                    .setBlock(block.manifest.ref())
                                    .setHasSentManifest(true)));
        } else if (block.watchers.size() < MAX_WATCHERS
                && block.watchers.add(from)
                && block.isProven()
                && block.holding().getBegun() != 0) {
            links.tell(from, RelayMessage.newBuilder().setHolding(block.holding()));
        }
    }

    /** Handles a request for one stripe of one block, from a peer whose own parent is late with that stripe. */
    void onTake(Peer from, @Nullable BlockChunks block, Take take) {
        int stripe = take.getStripe();
        while (!repairsAtNanos.isEmpty() && loop.hasPassed(REPAIR_PERIOD, repairsAtNanos.element())) {
            repairsAtNanos.remove();
        }
        if (block == null || !block.isProven() || repairsAtNanos.size() >= BlockManifest.STRIPES) {
            links.tell(
                    from,
                    RelayMessage.newBuilder()
                            .setFull(Full.newBuilder().setBlock(take.getBlock()).setStripes(1 << stripe)));
        } else {
            repairsAtNanos.add(loop.nanos());
            block.cursorsOf(from)[stripe] = Math.max(0, take.getFrom());
            pump(block);
        }
    }

    /** Stops sending the peer one stripe of one block. */
    void onSkip(Peer from, BlockChunks block, int stripe) {
        block.cursorsOf(from)[stripe] = block.perStripe();
    }

    private boolean hasRoomFor(int stripe, boolean insists) {
        int load = children.values().stream()
                .mapToInt(child -> Integer.bitCount(child.stripes))
                .sum();
        long inStripe = children.values().stream()
                .filter(child -> BlockManifest.includes(child.stripes, stripe))
                .count();
        return isRoot.getAsBoolean()
                ? inStripe == 0 || (load < MAX_ROOT_LOAD && inStripe < MAX_ROOT_CHILDREN_PER_STRIPE)
                : load < (insists ? MAX_INSISTED_LOAD : MAX_LOAD);
    }

    /**
     * Marks the large blocks just beyond the child's height for sending, up to about {@link #WINDOW_BYTES}, and sends
     * the child their manifests. Returns those blocks, so that the caller can send their chunks. A child that is far
     * behind gets nothing, and must use catch-up.
     */
    private List<BlockChunks> serve(Peer peer, StripeChild child) {
        List<BlockChunks> started = new ArrayList<>();
        long bytes = 0;
        if (ledger.appendedHeight() - child.height >= GapCloser.FAR) {
            return started;
        }
        for (List<BlockChunks> same : blocks.tailMap(child.height, true).values()) {
            for (BlockChunks block : same) {
                // Skip a block if the child lacks the config block that governs it, since the child
                // could not check the manifest.
                if (bytes < WINDOW_BYTES && block.isProven() && block.manifest.lastConfig() < child.height) {
                    bytes += block.manifest.size();
                    inform(peer, block);
                    int[] cursors = block.cursorsOf(peer);
                    for (int stripe = 0; stripe < cursors.length; stripe++) {
                        cursors[stripe] = BlockManifest.includes(child.stripes, stripe)
                                ? Math.max(0, cursors[stripe])
                                : cursors[stripe];
                    }
                    started.add(block);
                }
            }
        }
        return started;
    }

    private void inform(Peer peer, BlockChunks block) {
        if (block.informed.add(peer)) {
            links.tell(peer, RelayMessage.newBuilder().setManifest(block.manifest.signed()));
        }
    }

    private void pump(BlockChunks block) {
        if (!block.isInLedger()) {
            send(block, block::piece);
        } else if (isOwed(block) && reading.add(block)) {
            ledger.read(
                    block.manifest.number(),
                    1,
                    0,
                    read -> {
                        reading.remove(block);
                        try {
                            ByteString data = BlockManifest.dataOf(read.get(0));
                            send(block, index -> block.manifest.chunk(data, index));
                        } catch (InvalidDataException e) {
                            throw new IllegalStateException("It has been cut before", e);
                        }
                    },
                    failure -> {
                        reading.remove(block);
                        block.cursors.clear();
                    });
        }
    }

    private static boolean isOwed(BlockChunks block) {
        return block.cursors.values().stream()
                .flatMapToInt(Arrays::stream)
                .anyMatch(cursor -> cursor != BlockChunks.NONE && cursor < block.perStripe());
    }

    private void send(BlockChunks block, IntFunction<ByteString> chunks) {
        block.cursors.entrySet().removeIf(entry -> {
            int[] cursors = entry.getValue();
            for (int stripe = 0; stripe < cursors.length; stripe++) {
                for (; cursors[stripe] != BlockChunks.NONE && cursors[stripe] < block.have(stripe); cursors[stripe]++) {
                    Invariants.check(block.isProven(), "chunks are forwarded only under a verified manifest");
                    int index = BlockChunks.indexOf(stripe, cursors[stripe]);
                    if (!links.sendRelay(
                            entry.getKey(),
                            RelayMessage.newBuilder()
                                    .setChunk(Chunk.newBuilder()
                                            .setBlock(block.manifest.ref())
                                            .setIndex(index)),
                            chunks.apply(index))) {
                        // If the link is merely full, the rest is sent later. After any other
                        // failure this node stops sending the block to the peer, which will ask
                        // elsewhere.
                        retry.setIfClear(RETRY_DELAY);
                        return links.hasRoom(entry.getKey(), true, block.manifest.size());
                    }
                }
            }
            return false;
        });
    }
}
