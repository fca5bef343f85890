package dev.blockvine.relay.internal;

import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.Full;
import dev.blockvine.proto.internal.wire.Late;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.RelayMessage.KindCase;
import dev.blockvine.proto.internal.wire.SignedManifest;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.NavigableMap;
import java.util.Queue;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Spreads large blocks in chunks. A leader cuts such a block into chunks and signs a manifest of their hashes. The
 * chunks are dealt in turn into eight stripes, and each stripe travels down a tree of its own. Different nodes do the
 * forwarding in each tree, so the uploading is spread over all nodes. Each node checks a chunk and forwards it as it
 * arrives.
 *
 * <p>{@link RelayTree} still ensures that every block arrives. It carries each manifest too, and a node whose chunks do
 * not arrive asks its parent in the relay tree for the whole block.
 */
final class Stripes {
    /**
     * The smallest block that is cut into chunks. For a smaller block, sending the manifest down eight trees and one
     * message per chunk would cost more than chunking saves.
     */
    private static final int FROM_BYTES = 512 << 10;

    private static final int FROM_ORG_PEERS = 3;
    private static final int KEPT_BLOCKS = 2 * GapCloser.FAR;

    private final ChannelLinks links;
    private final ChannelView view;
    private final Ledger ledger;
    private final BlockIntake intake;
    private final NavigableMap<Long, List<BlockChunks>> blocks = new TreeMap<>();
    private final Set<Long> cutting = new HashSet<>();
    private final StripeParents parents;
    private final ChunkServer server;
    private final BlockAssembler assembler;
    private Runnable onCut = () -> {};

    /** The numbers of the blocks that are to be acknowledged to the stripe parents once they are durable. */
    private final Queue<Long> unacknowledged = new ArrayDeque<>();

    Stripes(
            ChannelLinks links,
            ChannelView view,
            Ledger ledger,
            BlockIntake intake,
            Neighbours neighbours,
            RelayTree.Host host) {
        this.links = links;
        this.view = view;
        this.ledger = ledger;
        this.intake = intake;
        this.parents = new StripeParents(links, view, ledger::height, host);
        this.server = new ChunkServer(links, ledger, blocks, host::pullsFromOrdering);
        this.assembler = new BlockAssembler(
                links,
                intake,
                host,
                blocks,
                parents,
                server,
                () -> Stream.of(neighbours.all(), parents.all(), server.children())
                        .flatMap(Collection::stream)
                        .toList());
    }

    /**
     * @param routes registers the handler for one kind of message from peers of the same organisation
     * @param onCut runs when this node has finished cutting a block, whether it succeeded or the block has to travel
     *     whole
     */
    void start(BiConsumer<KindCase, BiConsumer<Peer, RelayMessage>> routes, Runnable onCut) {
        this.onCut = onCut;
        routes.accept(KindCase.SUBSCRIBE, (from, message) -> server.onSubscribe(from, message.getSubscribe()));
        routes.accept(KindCase.MANIFEST, (from, message) -> take(from, message.getManifest(), null));
        routes.accept(
                KindCase.CHUNK, (from, message) -> assembler.onChunk(from, message.getChunk(), message.getBlock()));
        routes.accept(KindCase.LATE, (from, message) -> onLate(from, message.getLate()));
        routes.accept(
                KindCase.HOLDING,
                (from, message) -> assembler.withRepair(
                        message.getHolding().getBlock(), repair -> repair.onHolding(from, message.getHolding())));
        routes.accept(KindCase.TAKE, (from, message) -> {
            if (isStripe(message.getTake().getStripe())) {
                server.onTake(from, assembler.find(message.getTake().getBlock()), message.getTake());
            }
        });
        routes.accept(KindCase.SKIP, (from, message) -> {
            BlockChunks block = assembler.find(message.getSkip().getBlock());
            if (block != null && isStripe(message.getSkip().getStripe())) {
                server.onSkip(from, block, message.getSkip().getStripe());
            }
        });
        routes.accept(KindCase.FULL, (from, message) -> {
            Full full = message.getFull();
            if (full.hasBlock()) {
                assembler.withRepair(full.getBlock(), repair -> repair.onFull(from, full.getStripes()));
            } else {
                parents.onFull(from, full.getStripes());
            }
        });
        links.addRelayResetListener(id -> {
            assembler.onReset(id);
            server.onReset(id);
            parents.onReset(id);
        });
        ledger.addListener(() -> {
            if (unacknowledged.removeIf(number -> number < ledger.height())) {
                parents.acknowledge();
            }
        });
        parents.start(assembler::onParentChanged);
    }

    /**
     * Starts to assemble block {@code number} from a manifest that was pushed by a peer which has the whole block. The
     * verdict means the same as in {@link BlockIntake#offer}.
     */
    void offer(Peer from, long number, SignedManifest manifest, Consumer<BlockIntake.Verdict> onVerdict) {
        take(
                from,
                manifest,
                verdict -> onVerdict.accept(
                        verdict.isSettled() && !intake.holds(number) ? BlockIntake.Verdict.REFUSED : verdict));
    }

    void onVerified(LedgerBlock block, BlockIntake.Origin origin) {
        links.runtime().loop().checkOnLoop();
        assembler.onVerified(block, origin);
        blocks.headMap(block.number() - KEPT_BLOCKS).clear();
        if (block.size() >= FROM_BYTES || block.isConfig() || block.number() % (GapCloser.FAR / 2) == 0) {
            unacknowledged.add(block.number());
        }
        if (block.size() >= FROM_BYTES
                && !block.isConfig()
                && block.provesLastConfig()
                && origin.route() == BlockIntake.Route.ORDERING
                && view.orgPeers().size() - view.classicOrgPeers().size() >= FROM_ORG_PEERS) {
            cut(block);
        }
    }

    /** Returns true while this node is making the block's manifest. */
    boolean isCutting(long number) {
        return cutting.contains(number);
    }

    boolean isAssembling(long number) {
        return assembler.isAssembling(number);
    }

    /** Returns the manifest of a block in the ledger, or null if the block travels whole. */
    @Nullable
    SignedManifest manifestOf(long number) {
        return blocks.getOrDefault(number, List.of()).stream()
                .filter(BlockChunks::isInLedger)
                .map(block -> block.manifest.signed())
                .findFirst()
                .orElse(null);
    }

    long wastedBytes() {
        return assembler.wastedBytes();
    }

    private void cut(LedgerBlock block) {
        SigningIdentity signer = links.gossip().signer();
        int nodes = view.size();
        Runnable done = () -> {
            cutting.remove(block.number());
            onCut.run();
        };
        boolean isFirstCut = cutting.add(block.number());
        Invariants.check(isFirstCut, "each block is cut once");
        links.runtime()
                .cpu()
                .submit(
                        () -> BlockManifest.sign(block, BlockManifest.dataOf(block.bytes()), nodes, signer),
                        manifest -> {
                            BlockChunks chunks = new BlockChunks(manifest);
                            chunks.setInLedger();
                            blocks.put(block.number(), new ArrayList<>(List.of(chunks)));
                            parents.onManifest(links.gossip().self().peer());
                            server.onProven(chunks);
                            done.run();
                        },
                        travelsWhole -> done.run());
    }

    private void take(Peer from, SignedManifest signed, @Nullable Consumer<BlockIntake.Verdict> onVerdict) {
        try {
            assembler.onManifest(from, BlockManifest.parse(signed), onVerdict);
        } catch (InvalidDataException e) {
            links.runtime().refusals().add(Refusal.MALFORMED, "a manifest", from, e.reason());
            if (onVerdict != null) {
                links.runtime().loop().execute(() -> onVerdict.accept(BlockIntake.Verdict.REFUSED));
            }
        }
    }

    private void onLate(Peer from, Late late) {
        BlockChunks block = assembler.find(late.getBlock());
        if (block != null) {
            server.onLate(from, block, late.getNeedsManifest());
        } else if (!late.getNeedsManifest()
                && !late.getHasSentManifest()
                && !intake.holds(late.getBlock().getNumber())) {
            links.tell(from, RelayMessage.newBuilder().setLate(late.toBuilder().setNeedsManifest(true)));
        }
    }

    private static boolean isStripe(int number) {
        return number >= 0 && number < BlockManifest.STRIPES;
    }
}
