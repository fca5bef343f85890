package dev.blockvine.relay.internal;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.Penalties;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.BlockRef;
import dev.blockvine.proto.internal.wire.Chunk;
import dev.blockvine.proto.internal.wire.Holding;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.Skip;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChainTip;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Assembles large blocks from their chunks. It checks each {@link BlockManifest} (the signed list of a block's chunk
 * hashes) and each chunk as it arrives, and offers a block to the commit path once all its chunks are here.
 */
final class BlockAssembler {
    /**
     * The number of manifests for one block number at which further manifests are ignored, unless the leader signed
     * them. More than one is allowed so that a false manifest cannot shut out the true one.
     */
    private static final int MAX_PER_NUMBER = 3;

    private static final int MAX_AHEAD = 256;
    private static final Duration TICK = ofMillis(25);
    private static final Duration GIVE_UP_AFTER = ofSeconds(3);

    private final ChannelLinks links;
    private final BlockIntake intake;
    private final RelayTree.Host host;
    private final NavigableMap<Long, List<BlockChunks>> blocks;
    private final StripeParents parents;
    private final ChunkServer server;
    private final Supplier<Collection<Peer>> neighbours;
    private final Map<BlockChunks, Assembly> open = new LinkedHashMap<>();
    private final StallTimeout stallTimeout;
    private final Penalties forgers;
    private final ResettableTimer tick;
    private final ResettableTimer soon;
    private long wastedBytes;

    private static final class Assembly {
        private final BlockChunks block;
        private final Peer signer;
        private final StripeRepair repair;
        private final Set<Map.Entry<Peer, Integer>> checking = new HashSet<>();
        private final List<Consumer<BlockIntake.Verdict>> waiting = new ArrayList<>();

        /** The origin under which the block was offered to the commit path. It is null until then. */
        private BlockIntake.@Nullable Origin origin;

        Assembly(BlockChunks block, Peer signer, StripeRepair repair) {
            this.block = block;
            this.signer = signer;
            this.repair = repair;
        }
    }

    BlockAssembler(
            ChannelLinks links,
            BlockIntake intake,
            RelayTree.Host host,
            NavigableMap<Long, List<BlockChunks>> blocks,
            StripeParents parents,
            ChunkServer server,
            Supplier<Collection<Peer>> neighbours) {
        this.links = links;
        this.intake = intake;
        this.host = host;
        this.blocks = blocks;
        this.parents = parents;
        this.server = server;
        this.neighbours = neighbours;
        this.stallTimeout = new StallTimeout(links.gossip().localHealth());
        this.forgers = new Penalties(links.runtime(), ofMinutes(5), ofHours(1));
        this.tick = new ResettableTimer(links.runtime().loop(), this::onTick);
        this.soon = new ResettableTimer(links.runtime().loop(), this::onTick);
    }

    long wastedBytes() {
        return wastedBytes;
    }

    boolean isAssembling(long number) {
        return open.keySet().stream().anyMatch(block -> block.manifest.number() == number && block.isProven());
    }

    @Nullable
    BlockChunks find(BlockRef ref) {
        for (BlockChunks block : blocks.getOrDefault(ref.getNumber(), List.of())) {
            if (block.manifest.ref().getId() == ref.getId()) {
                return block;
            }
        }
        return null;
    }

    /**
     * Starts to assemble the manifest's block, unless the manifest is already known or cannot be admitted.
     *
     * @param onVerdict receives the verdict on the block, as from {@link BlockIntake#offer}. The caller passes a
     *     callback only if {@code from} has the whole block, and otherwise null.
     */
    void onManifest(Peer from, BlockManifest manifest, @Nullable Consumer<BlockIntake.Verdict> onVerdict) {
        BlockChunks known = find(manifest.ref());
        Assembly assembly = known != null ? open.get(known) : admit(from, manifest);
        if (known != null) {
            known.informed.add(from);
        }
        if (onVerdict != null && assembly != null) {
            assembly.waiting.add(onVerdict);
            assembly.repair.onHolding(
                    from,
                    Holding.newBuilder()
                            .setBegun(BlockManifest.ALL_STRIPES)
                            .setWhole(BlockManifest.ALL_STRIPES)
                            .build());
        } else if (onVerdict != null) {
            BlockIntake.Verdict verdict =
                    intake.holds(manifest.number()) ? BlockIntake.Verdict.DUPLICATE : BlockIntake.Verdict.DEFERRED;
            links.runtime().loop().execute(() -> onVerdict.accept(verdict));
        }
    }

    void onChunk(Peer from, Chunk chunk, ByteString bytes) {
        BlockChunks block = find(chunk.getBlock());
        Assembly assembly = block == null ? null : open.get(block);
        int index = chunk.getIndex();
        if (block != null && (index < 0 || index >= block.manifest.chunks())) {
            links.runtime().refusals().add(Refusal.MALFORMED, "a chunk", from, "its block has no such chunk");
        } else if (assembly == null || assembly.block.has(index) || !assembly.checking.add(Map.entry(from, index))) {
            waste(block, bytes);
            if (assembly != null) {
                assembly.repair.onSentBy(from);
            }
            if (assembly == null || assembly.block.have(index % BlockManifest.STRIPES) == assembly.block.perStripe()) {
                links.tell(
                        from,
                        RelayMessage.newBuilder()
                                .setSkip(Skip.newBuilder()
                                        .setBlock(chunk.getBlock())
                                        .setStripe(index & (BlockManifest.STRIPES - 1))));
            }
        } else {
            BlockManifest manifest = assembly.block.manifest;
            links.runtime()
                    .cpu()
                    .submit(
                            () -> manifest.matches(index, bytes),
                            isValid -> onChecked(assembly, from, index, bytes, isValid));
        }
    }

    /**
     * Applies {@code update} to the block's {@link StripeRepair}, and schedules an early check for stalled chunks. Does
     * nothing unless the block is being assembled.
     */
    void withRepair(BlockRef ref, Consumer<StripeRepair> update) {
        BlockChunks block = find(ref);
        Assembly assembly = block == null ? null : open.get(block);
        if (assembly != null) {
            update.accept(assembly.repair);
            soon.setIfClear(TICK.dividedBy(4));
        }
    }

    void onParentChanged(int stripe, @Nullable Peer before, Peer now) {
        open.values().forEach(assembly -> assembly.repair.onParentChanged(stripe, before, now));
    }

    void onReset(PkiId id) {
        open.values().forEach(assembly -> assembly.repair.onReset(id));
    }

    /**
     * Handles a block that has been appended to the chain. Any unfinished assembly of the same block number is no
     * longer needed, and is closed.
     */
    void onVerified(LedgerBlock verified, BlockIntake.Origin origin) {
        for (Assembly assembly : List.copyOf(open.values())) {
            if (assembly.block.manifest.number() != verified.number()) {
                continue;
            }
            if (origin.equals(assembly.origin)) {
                assembly.block.setInLedger();
            } else if (assembly.origin == null) {
                if (origin.route() == BlockIntake.Route.RACE) {
                    assembly.repair.onOutrun();
                }
                close(assembly, BlockIntake.Verdict.DUPLICATE);
            }
        }
    }

    /** Opens an assembly and starts to check the manifest's signatures. Returns null if the manifest is ignored. */
    private @Nullable Assembly admit(Peer from, BlockManifest manifest) {
        ChainTip tip = host.tip();
        long number = manifest.number();
        Peer signer = links.gossip().identities().get(manifest.signer());
        List<Assembly> rivals = open.values().stream()
                .filter(other -> other.block.manifest.number() == number)
                .toList();
        if (signer == null
                || !links.gossip().isOrgPeer(signer)
                || !links.admits(signer)
                || forgers.isPenalised(signer)
                || forgers.isPenalised(from)
                || intake.holds(number)
                || intake.isHalted()
                || number - tip.height() > MAX_AHEAD
                || !manifest.isGovernedBy(tip)
                || rivals.stream().anyMatch(other -> other.signer.equals(signer))
                || (rivals.size() >= MAX_PER_NUMBER && !host.leader().equals(Optional.of(signer)))
                || (!host.budget().fits(2L * manifest.size()) && (number > tip.height() || !rivals.isEmpty()))) {
            return null;
        }
        BlockChunks block = new BlockChunks(manifest);
        block.informed.add(from);
        Assembly assembly = new Assembly(block, signer, new StripeRepair(links, block, parents, neighbours));
        blocks.computeIfAbsent(number, added -> new ArrayList<>(1)).add(block);
        open.put(block, assembly);
        host.budget().take(manifest.size());
        links.runtime()
                .cpu()
                .submit(
                        () -> manifest.checkSignatures(signer, tip.config()),
                        isPlain -> {
                            if (isPlain) {
                                onProven(assembly);
                            } else {
                                onPadded(assembly);
                            }
                        },
                        failure -> {
                            links.runtime()
                                    .refusals()
                                    .add(Refusal.FORGED, "the manifest of block " + number, from, Text.cause(failure));
                            forgers.add(from);
                            parents.distrust(from);
                            close(assembly, BlockIntake.Verdict.REFUSED);
                        });
        return assembly;
    }

    /**
     * Drops a manifest whose header or metadata holds anything that the orderers did not sign, and penalises the
     * manifest's signer. This node cannot strip the extra bytes without breaking the signer's signature, so the block
     * has to be fetched whole instead of in chunks.
     */
    private void onPadded(Assembly assembly) {
        links.runtime()
                .refusals()
                .add(
                        Refusal.MALFORMED,
                        "the manifest of block " + assembly.block.manifest.number(),
                        assembly.signer,
                        "it holds more than the orderers signed");
        forgers.add(assembly.signer);
        close(assembly, BlockIntake.Verdict.DEFERRED);
    }

    private void onProven(Assembly assembly) {
        links.runtime().loop().checkOnLoop();
        if (open.containsKey(assembly.block)) {
            assembly.block.setProven();
            if (!parents.onManifest(assembly.signer)) {
                assembly.repair.setLate();
            }
            server.onProven(assembly.block);
            tick.set(Duration.ZERO);
            offerIfComplete(assembly);
        }
    }

    private void onChecked(Assembly assembly, Peer from, int index, ByteString bytes, boolean isValid) {
        links.runtime().loop().checkOnLoop();
        BlockChunks block = assembly.block;
        int stripe = index % BlockManifest.STRIPES;
        boolean wasChecking = assembly.checking.remove(Map.entry(from, index));
        Invariants.check(wasChecking, "each check of a chunk ends once");
        if (!isValid) {
            wastedBytes += bytes.size();
            links.runtime()
                    .refusals()
                    .add(
                            Refusal.BAD_BLOCK,
                            "a chunk of block " + block.manifest.number(),
                            from,
                            "it does not match the manifest");
            assembly.repair.onInvalidChunk(from, stripe);
            tick.set(Duration.ZERO);
            return;
        }
        assembly.repair.onSentBy(from);
        if (!open.containsKey(block) || block.has(index)) {
            waste(block, bytes);
            return;
        }
        parents.onValidChunk(from);
        int before = block.have(stripe);
        block.add(index, bytes);
        for (Assembly other : open.values()) {
            if (other.block.manifest.number() > block.manifest.number()) {
                other.repair.onChunk(stripe);
                other.repair.onValidChunkFrom(from);
            }
        }
        Duration gap = assembly.repair.onChunk(stripe);
        assembly.repair.onValidChunkFrom(from);
        if (before > 0) {
            stallTimeout.onGap(gap);
        }
        server.onGrown(block, block.have(stripe) > before && (before == 0 || block.have(stripe) == block.perStripe()));
        offerIfComplete(assembly);
    }

    private void waste(@Nullable BlockChunks block, ByteString chunk) {
        wastedBytes += chunk.size();
        if (block != null) {
            stallTimeout.onSecondCopy(block.manifest.chunks());
        }
    }

    private void offerIfComplete(Assembly assembly) {
        BlockChunks block = assembly.block;
        if (!block.isComplete() || !block.isProven() || assembly.origin != null) {
            return;
        }
        Invariants.check(open.containsKey(block), "only an open assembly is offered to the commit path");
        assembly.repair.finish();
        stallTimeout.onBlock();
        BlockIntake.Origin origin = new BlockIntake.Origin(BlockIntake.Route.STRIPES, assembly.signer);
        assembly.origin = origin;
        List<ByteString> chunks = block.all();
        long number = block.manifest.number();
        links.runtime().cpu().submit(() -> block.manifest.assemble(chunks), bytes -> {
            host.budget().release(block.manifest.size());
            intake.offer(number, bytes, origin, verdict -> {
                if (verdict == BlockIntake.Verdict.REFUSED) {
                    // Every chunk matched the manifest, so the manifest's signer is at fault, and
                    // not the nodes that forwarded the chunks.
                    forgers.add(assembly.signer);
                    host.onFalseManifest(assembly.signer, number);
                }
                close(assembly, verdict == BlockIntake.Verdict.REFUSED ? BlockIntake.Verdict.DEFERRED : verdict);
            });
        });
    }

    /**
     * Asks other peers for the chunks of a stalled assembly, or gives the assembly up if it has been idle too long.
     * Only assemblies of the lowest block number are examined, because the chunks of later blocks are queued behind
     * that block's chunks.
     */
    private void onTick() {
        List<Assembly> incomplete = open.values().stream()
                .filter(assembly -> assembly.origin == null && assembly.block.isProven())
                .toList();
        long first = incomplete.stream()
                .mapToLong(assembly -> assembly.block.manifest.number())
                .min()
                .orElse(-1);
        stallTimeout.onInflow(
                links.gossip().relay().bulkBytes(), links.runtime().loop().nanos());
        Duration wait = stallTimeout.get();
        for (Assembly assembly : incomplete) {
            if (assembly.block.manifest.number() != first) {
                continue;
            }
            if (assembly.repair.idleFor().compareTo(Durations.max(GIVE_UP_AFTER, wait.multipliedBy(5))) >= 0) {
                close(assembly, BlockIntake.Verdict.DEFERRED);
            } else {
                assembly.repair.check(stallTimeout.get(assembly.block.manifest.size() / assembly.block.perStripe()));
            }
        }
        if (!incomplete.isEmpty()) {
            tick.set(Durations.max(TICK, wait.dividedBy(12)));
        }
    }

    private void close(Assembly assembly, BlockIntake.Verdict verdict) {
        BlockChunks block = assembly.block;
        if (open.remove(block) == null) {
            return;
        }
        if (assembly.origin == null) {
            host.budget().release(block.manifest.size());
        }
        if (!block.isInLedger()) {
            blocks.computeIfPresent(
                    block.manifest.number(), (number, same) -> same.remove(block) && same.isEmpty() ? null : same);
        }
        assembly.waiting.forEach(onVerdict -> links.runtime().loop().execute(() -> onVerdict.accept(verdict)));
    }
}
