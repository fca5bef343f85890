package dev.blockvine.channel.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.Loggers;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Optional;
import java.util.Queue;
import java.util.TreeMap;
import java.util.concurrent.Callable;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;

/**
 * Verifies blocks from any source in parallel, puts them in order and appends them to the ledger. A block is appended
 * as soon as its turn comes, and the listeners hear of it then. Its sender gets the verdict {@code COMMITTED} only
 * later, once the block is durable on disk.
 *
 * <p>A block number counts as taken only once a copy of that block has been verified, so a false block never shuts out
 * the true one. A block that was verified ahead of its turn is checked again if a config block is appended while it
 * waits.
 */
public final class CommitPath implements BlockIntake {
    /**
     * The most blocks by which an offered block may be ahead of the next block to append. A block beyond this limit is
     * deferred, and catch-up fetches it later.
     */
    public static final int MAX_AHEAD = 2048;

    private static final Logger log = Loggers.under("sync", CommitPath.class);
    private static final long MAX_UNCHECKED_BYTES_PER_SENDER = 16 << 20;
    /** The number of bytes that each offered block counts against the memory budget in addition to its own size. */
    private static final int OVERHEAD_BYTES = 1 << 10;

    private final NodeRuntime runtime;
    private final Ledger ledger;
    private final ByteBudget budget;
    private final Consumer<ChannelConfig> onConfig;
    private long trustedNumber;
    private final List<BiConsumer<LedgerBlock, Origin>> listeners = new ArrayList<>();
    private final Map<Object, Long> uncheckedBytes = new HashMap<>();
    private final NavigableMap<Long, Proven> waiting = new TreeMap<>();
    private final Queue<Offer> unwritten = new ArrayDeque<>();
    private final ChannelLifecycle lifecycle;
    private ChainTip tip;

    private @Nullable Origin lastOrigin;
    private long bytesReceived;
    private long bytesCommitted;

    private record Offer(long number, int bytes, Origin origin, Consumer<Verdict> onVerdict) {
        long weight() {
            return (long) bytes + OVERHEAD_BYTES;
        }
    }

    private record Proven(Offer offer, CheckedBlock checked) {}

    /**
     * Creates a commit path that continues the chain in the ledger.
     *
     * @param budget this channel's share of the node's budget for blocks that have arrived and are not yet on disk
     * @param onConfig is called with a new configuration before any listener is told of the config block
     */
    public CommitPath(
            NodeRuntime runtime,
            Ledger ledger,
            ChainTip tip,
            ByteBudget budget,
            ChannelLifecycle lifecycle,
            Consumer<ChannelConfig> onConfig) {
        this.lifecycle = lifecycle;
        this.runtime = runtime;
        this.ledger = ledger;
        this.tip = tip;
        this.budget = budget;
        this.onConfig = onConfig;
    }

    /**
     * Declares that the caller will compare block {@code number} with a copy that it trusts. The hash chain then
     * vouches for the blocks up to that number, so they may be signed by orderers that only the first release's rules
     * accept.
     */
    public void setTrustedNumber(long number) {
        trustedNumber = number;
    }

    public void start() {
        warnOfConfig();
        lifecycle.addHaltListener(why -> takeWaiting().forEach(proven -> settle(proven.offer, Verdict.DEFERRED)));
        ledger.addListener(() -> {
            while (!unwritten.isEmpty() && unwritten.element().number < ledger.height()) {
                bytesCommitted += unwritten.element().bytes;
                settle(unwritten.remove(), Verdict.COMMITTED);
            }
        });
    }

    /** Returns the configuration that governs the next block. */
    public ChannelConfig config() {
        return tip.config();
    }

    public ByteBudget budget() {
        return budget;
    }

    public ChainTip tip() {
        return tip;
    }

    public Optional<Origin> lastOrigin() {
        return Optional.ofNullable(lastOrigin);
    }

    /** Returns the total size of all blocks that have been offered, including duplicates and invalid blocks. */
    public long bytesReceived() {
        return bytesReceived;
    }

    public long bytesCommitted() {
        return bytesCommitted;
    }

    @Override
    public long next() {
        return tip.height();
    }

    @Override
    public boolean holds(long number) {
        return number < next() || waiting.containsKey(number);
    }

    @Override
    public boolean isCongested() {
        return budget.isTight();
    }

    @Override
    public boolean isHalted() {
        return lifecycle.isHalted();
    }

    @Override
    public void addListener(BiConsumer<LedgerBlock, Origin> listener) {
        listeners.add(listener);
    }

    @Override
    public void offer(long number, ByteString block, Origin origin, Consumer<Verdict> onVerdict) {
        runtime.loop().checkOnLoop();
        bytesReceived += block.size();
        Offer offer = new Offer(number, block.size(), origin, onVerdict);
        boolean hasRoom = hasRoomFor(offer);
        budget.take(offer.weight());
        if (block.size() > LedgerBlock.MAX_BYTES) {
            drop(
                    offer,
                    Refusal.OVERSIZED,
                    "it has " + block.size() + " bytes, above the limit of " + LedgerBlock.MAX_BYTES,
                    Verdict.REFUSED);
        } else if (number < 0) {
            drop(offer, Refusal.BAD_BLOCK, "its number is above 2^63 - 1", Verdict.REFUSED);
        } else if (holds(number)) {
            settle(offer, Verdict.DUPLICATE);
        } else if (!hasRoom || isHalted() || number - next() > MAX_AHEAD) {
            settle(offer, Verdict.DEFERRED);
        } else {
            ChannelConfig config = config();
            boolean isPast = number <= trustedNumber;
            check(offer, () -> CheckedBlock.check(number, block, config, isPast));
        }
    }

    /**
     * Returns true if there is memory for the offered block.
     *
     * <p>The next block to append is admitted however full the budget is, provided that its sender has no other block
     * being checked and no block of this channel waits for the disk. This lets every channel advance.
     *
     * <p>Any other offer must fit the budget and the sender's limit of unchecked bytes. A block that is ahead of its
     * turn may hold its memory for a long time. So once the budget is half used, such a block is admitted only if
     * {@link #isStreamed} is true of its origin.
     */
    private boolean hasRoomFor(Offer offer) {
        long fromSender = uncheckedBytes.getOrDefault(offer.origin.sender(), 0L);
        if (offer.number == next() && fromSender == 0 && unwritten.isEmpty()) {
            return true;
        }

        return fromSender < MAX_UNCHECKED_BYTES_PER_SENDER
                && budget.fits(offer.weight())
                && (isStreamed(offer.origin) || offer.number == next() || !budget.isTight());
    }

    /**
     * Returns true if the block comes from the ordering service or through the relay. Those sources send block after
     * block without being asked for each.
     */
    public static boolean isStreamed(Origin origin) {
        return origin.route() == Route.ORDERING || origin.route() == Route.RELAY || origin.route() == Route.STRIPES;
    }

    private void check(Offer offer, Callable<CheckedBlock> job) {
        countUnchecked(offer, offer.weight());
        runtime.cpu()
                .submit(
                        job,
                        checked -> {
                            countUnchecked(offer, -offer.weight());
                            onChecked(offer, checked);
                        },
                        failure -> {
                            countUnchecked(offer, -offer.weight());
                            drop(offer, Refusal.BAD_BLOCK, Text.cause(failure), Verdict.REFUSED);
                        });
    }

    private void countUnchecked(Offer offer, long bytes) {
        uncheckedBytes.merge(
                offer.origin.sender(), bytes, (before, change) -> before + change == 0 ? null : before + change);
    }

    private void onChecked(Offer offer, CheckedBlock checked) {
        if (holds(offer.number) || isHalted()) {
            settle(offer, isHalted() ? Verdict.DEFERRED : Verdict.DUPLICATE);
        } else if (checked.checkedUnder() != config()) {
            checkAgain(offer, checked);
        } else if (checked.unproven() != null
                && offer.number > next()
                && checked.block().lastConfig() >= next()) {
            // A config block that has not been appended yet may add the orderers that signed this
            // block.
            settle(offer, Verdict.DEFERRED);
        } else if (checked.unproven() != null) {
            drop(
                    offer,
                    Refusal.BAD_BLOCK,
                    checked.unproven(),
                    offer.number == next() ? Verdict.REFUSED : Verdict.DEFERRED);
        } else {
            waiting.put(offer.number, new Proven(offer, checked));
            advance();
        }
    }

    private void checkAgain(Offer offer, CheckedBlock checked) {
        ChannelConfig config = config();
        boolean isPast = offer.number <= trustedNumber;
        check(offer, () -> CheckedBlock.checkSignatures(checked.received(), config, isPast));
    }

    private void advance() {
        for (Proven proven = waiting.remove(next()); proven != null; proven = waiting.remove(next())) {
            try {
                tip.checkLink(proven.checked.block());
                append(proven.offer, proven.checked);
            } catch (InvalidDataException e) {
                drop(proven.offer, Refusal.BAD_BLOCK, e.reason(), Verdict.REFUSED);
            }
        }
    }

    private void append(Offer offer, CheckedBlock checked) {
        LedgerBlock block = checked.block();
        Invariants.check(!isHalted(), "a halted channel commits nothing");
        Invariants.check(
                checked.checkedUnder() == config(),
                "a block is committed under the configuration that it was verified by");
        try {
            if (checked.unusable() != null) {
                throw new InvalidDataException(checked.unusable());
            }
            tip = tip.after(block, Objects.requireNonNullElse(checked.newConfig(), config()));
        } catch (InvalidDataException e) {
            halt(offer, e.reason());
            return;
        }
        lastOrigin = offer.origin;
        unwritten.add(offer);
        ledger.append(block);
        Invariants.check(
                ledger.appendedHeight() == next(),
                "the ledger ends where the verified chain does",
                ledger.appendedHeight(),
                next());
        if (block.isConfig()) {
            log.info("Channel {}: block {} changes the configuration", config().channel(), block.number());
            warnOfConfig();
            onConfig.accept(config());
            takeWaiting().forEach(proven -> checkAgain(proven.offer, proven.checked));
        }
        listeners.forEach(listener -> listener.accept(block, offer.origin));
    }

    private void warnOfConfig() {
        config().warnings().forEach(warning -> log.warn("Channel {}: {}.", config().channel(), warning));
    }

    /**
     * Halts the channel because of an unusable config block. The orderers have signed that block into the chain, so
     * fetching it from another source would not help.
     */
    private void halt(Offer offer, String why) {
        settle(offer, Verdict.DEFERRED);
        lifecycle.halt("config block " + offer.number + " is genuine, but " + why, "Check the ordering service");
    }

    private List<Proven> takeWaiting() {
        List<Proven> all = List.copyOf(waiting.values());
        waiting.clear();
        return all;
    }

    private void drop(Offer offer, Refusal kind, String why, Verdict verdict) {
        runtime.refusals()
                .add(
                        kind,
                        "block " + Long.toUnsignedString(offer.number) + " of channel " + config().channel(),
                        offer.origin.sender(),
                        why);
        settle(offer, verdict);
    }

    private void settle(Offer offer, Verdict verdict) {
        budget.release(offer.weight());
        runtime.loop().execute(() -> offer.onVerdict.accept(verdict));
    }
}
