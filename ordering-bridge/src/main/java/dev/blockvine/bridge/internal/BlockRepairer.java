package dev.blockvine.bridge.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.BlockSignatures;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.function.LongFunction;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Replaces blocks that are damaged on disk with verified copies from other nodes. It repairs one block at a time, and
 * retries until the block is repaired or pruned.
 */
public final class BlockRepairer {
    private static final Logger log = LoggerFactory.getLogger(BlockRepairer.class);

    /**
     * The most damaged blocks that are remembered. A damaged block beyond this limit is forgotten, and is reported
     * again the next time it is read.
     */
    private static final int MAX_DAMAGED = 4096;

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final Ledger ledger;
    private final Supplier<ChainTip> tip;
    private final LongFunction<List<PrunedBlockReader.Source>> sources;
    private final NavigableSet<Long> damaged = new TreeSet<>();
    private final Deque<PrunedBlockReader.Source> untried = new ArrayDeque<>();
    private final Backoff backoff;
    private int failedRounds;
    private boolean busy;

    /**
     * Verifies a fetched copy on a worker. It returns the block as it should be stored, and throws if the copy is not
     * the genuine block with that number.
     */
    private interface Verifier {
        LedgerBlock check(LedgerBlock block) throws InvalidDataException;
    }

    public BlockRepairer(
            NodeRuntime runtime,
            SigningIdentity signer,
            Ledger ledger,
            Supplier<ChainTip> tip,
            LongFunction<List<PrunedBlockReader.Source>> sources) {
        this.runtime = runtime;
        this.signer = signer;
        this.ledger = ledger;
        this.tip = tip;
        this.sources = sources;
        this.backoff = new Backoff(ofMillis(250), ofSeconds(8), runtime.random());
    }

    public void start() {
        ledger.setDamageListener(this::onDamaged);
    }

    public List<String> warnings() {
        return damaged.isEmpty()
                ? List.of()
                : List.of("block " + damaged.first()
                        + " is damaged on disk, and is not served until another node has sent it");
    }

    private void onDamaged(long number) {
        runtime.loop().checkOnLoop();
        if (damaged.isEmpty()) {
            log.warn("Channel {}: block {} is damaged on disk. Fetching it again; check the disk.", channel(), number);
        }
        damaged.add(number);
        if (damaged.size() > MAX_DAMAGED) {
            damaged.pollLast();
        }
        if (!busy) {
            repairLowest();
        }
    }

    /** Repairs the lowest damaged block first, since verifying a block may need the blocks before it. */
    private void repairLowest() {
        damaged.headSet(ledger.first()).clear();
        busy = !damaged.isEmpty();
        if (!busy) {
            return;
        }
        long number = damaged.first();
        ChainTip now = tip.get();
        Long kept = ledger.keptConfigs().lower(number);
        if (number > now.lastConfig()) {
            fetch(
                    number,
                    block -> new ChainTip(number, block.header().getPreviousHash(), now.lastConfig(), now.config())
                            .step(block)
                            .block());
        } else if (number > ledger.first()) {
            withBlock(number - 1, before -> fetchUnder(before.lastConfig(), number));
        } else if (kept != null) {
            fetchUnder(kept, number);
        } else if (number + 1 == now.height()) {
            fetchByHash(number, now.hash());
        } else {
            withBlock(number + 1, after -> fetchByHash(number, after.header().getPreviousHash()));
        }
    }

    private void fetchUnder(long configNumber, long number) {
        Trust trust = tip.get().config().trust();
        withBlock(
                configNumber,
                config -> fetch(
                        number,
                        block -> ChainTip.ofTrusted(config, trust)
                                .skipTo(block)
                                .step(block)
                                .block()));
    }

    /**
     * Fetches the config block with which the node joined, which is the ledger's first block. No earlier configuration
     * is stored to check its signatures with, so the copy must have the hash {@code hash}.
     */
    private void fetchByHash(long number, ByteString hash) {
        Trust trust = tip.get().config().trust();
        BlockForm form = tip.get().config().form();
        if (untried.isEmpty()) {
            // This node may be unable to check the block's signatures, and the hash does not cover them. So reverse the
            // usual order of the sources, and ask the orderers before any peer.
            sources.apply(number).forEach(untried::addFirst);
        }
        fetch(number, block -> {
            block.checkData(form);
            if (!block.hash().equals(hash)) {
                throw new InvalidDataException("it is not the block that the next one is chained to");
            }
            LedgerBlock verified;
            try {
                // A config block seldom replaces the orderers that signed it, so its own configuration usually verifies
                // its signatures.
                verified = BlockSignatures.check(block, ChannelConfig.of(block, trust));
            } catch (InvalidDataException byOthers) {

                verified = BlockSignatures.withoutPadding(block);
            }
            ChainTip.ofTrusted(verified, trust);
            return verified;
        });
    }

    private void withBlock(long number, Consumer<LedgerBlock> next) {
        ledger.read(
                number,
                1,
                0,
                blocks -> runtime.cpu().submit(() -> LedgerBlock.parse(blocks.get(0)), next, failure -> retry()),
                failure -> retry());
    }

    private void fetch(long number, Verifier verifier) {
        if (untried.isEmpty()) {
            untried.addAll(sources.apply(number));
        }
        if (untried.isEmpty()) {
            retry();
            return;
        }
        RangeRace call = new RangeRace(
                runtime,
                signer,
                new RangeRace.Wanted(channel(), number, number, failedRounds),
                untried,
                bytes -> verify(number, bytes, verifier, untried.remove()),
                cause -> {
                    untried.remove();
                    retry();
                });
        call.open();
        call.request();
    }

    private void verify(long number, ByteString bytes, Verifier verifier, PrunedBlockReader.Source source) {
        runtime.cpu()
                .submit(
                        () -> {
                            LedgerBlock block = LedgerBlock.parse(bytes);
                            block.checkNumber(number);
                            return verifier.check(block);
                        },
                        block -> ledger.repair(block, () -> onRepaired(number), failure -> retry()),
                        failure -> {
                            runtime.refusals()
                                    .add(
                                            Refusal.BAD_BLOCK,
                                            "a copy of damaged block " + number + " of channel " + channel(),
                                            source.address().endpoint(),
                                            Text.cause(failure));
                            retry();
                        });
    }

    private void onRepaired(long number) {
        Invariants.check(busy, "only a repair that is under way can finish");
        log.info("Channel {}: block {} has been repaired", channel(), number);
        damaged.remove(number);
        untried.clear();
        backoff.reset();
        failedRounds = 0;
        repairLowest();
    }

    private void retry() {
        Invariants.check(busy, "only a repair that is under way is retried");
        failedRounds += untried.isEmpty() ? 1 : 0;
        runtime.loop().schedule(untried.isEmpty() ? backoff.next() : Duration.ZERO, this::repairLowest);
    }

    private String channel() {
        return tip.get().config().channel();
    }
}
