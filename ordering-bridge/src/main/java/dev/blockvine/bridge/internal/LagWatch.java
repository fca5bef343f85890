package dev.blockvine.bridge.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Race;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Notices when this node falls behind on a channel, whatever its source of blocks, and fetches the overdue blocks from
 * elsewhere.
 *
 * <p>A <em>claimant</em> is a peer or an orderer that says that it has blocks which this node lacks. If the chain has
 * not reached a claimed height after some seconds, the watch asks the claimant for the blocks by Deliver. That
 * <em>trial</em> runs in a {@link Race} against the node's usual sources, and is measured over successive
 * <em>periods</em>. The watch never asks another protocol whether it is busy or expects a block, so nothing that a
 * source says or sends can suspend the watch.
 *
 * @param <C> the type that identifies a claimant
 */
public final class LagWatch<C> {
    /**
     * The most bytes from one fetch that may be waiting for verification or the disk. A relay parent may have more
     * bytes than this in flight to a child. So when this node's disk is the slow part, a fetch cannot appear faster
     * than the parent.
     */
    private static final int WINDOW_BYTES = 2 << 20;

    private static final int WINDOW_BLOCKS = 128;
    private static final Logger log = LoggerFactory.getLogger(LagWatch.class);
    private static final Duration FORGET_AFTER = ofMinutes(5);

    /**
     * Limits the cost of trials while this node is closing its gap to every claimant. For each byte that the last trial
     * downloaded, the chain has to grow by this many bytes before the next trial, unless
     * {@link #LONGEST_PAUSE_WHILE_GAINING} passes first.
     */
    private static final int BYTES_PER_TRIAL_BYTE = 30;

    private static final Duration LONGEST_PAUSE_WHILE_GAINING = ofSeconds(20);

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final String channel;
    private final BlockIntake intake;
    private final Host<C> host;
    private final EventLoop loop;
    private final Race<Fetch> race;

    /** The claimants that are ahead of this node's chain. */
    private final Map<C, Claimant> claimants = new LinkedHashMap<>();

    /**
     * When each recently asked claimant was last tried, and when it may be tried again. An entry is kept after the
     * claim is gone, so that a claimant cannot jump the queue by making a new claim.
     */
    private final Map<C, Turns> turns = new HashMap<>();

    /** The number of blocks that have joined the chain in the race's current period. */
    private long blocksInPeriod;

    /**
     * The part of {@link Host#blockBytesReceived} that must not be credited to the node's usual sources at the next
     * measurement. It is the total at the last measurement, plus the bytes that the watch's own fetches have brought
     * since.
     */
    private long accountedBytes;

    private long provenHeight;
    private @Nullable Fetch lastTrial;
    private long bytesSinceTrial;

    /** What the watch needs from the node that runs it. */
    public interface Host<C> {
        /**
         * Returns where the claimant serves Deliver, or empty if it should not be asked for block {@code number} now.
         */
        Optional<PrunedBlockReader.Source> sourceOf(C claimant, long number);

        /**
         * Returns the claimant's rank. The claimant that was tried least recently is asked first, and ties go to the
         * lowest rank.
         */
        int rankOf(C claimant);

        /**
         * Returns how long the chain may stay below this claimant's claimed height before the claimant is asked for the
         * blocks.
         */
        Duration graceOf(C claimant);

        /**
         * Returns the bytes that have arrived since the last call on the busiest single link, whether that link is to a
         * peer or to an orderer.
         */
        long takeBusiestBytes();

        /** Returns the total size of all blocks that any source has offered to the commit path. */
        long blockBytesReceived();

        /** Returns true while this node's own disk is what delays blocks. */
        boolean isHeldUp();

        /**
         * Reports that a claimant delivered more than two thirds of a period's blocks before any other source did.
         *
         * @param overdue how long the claim that started the fetch has been known
         * @param isQuickest true if the claimant also sent more than twice as many bytes as the node's usual sources
         *     did
         */
        void onOutpaced(C by, Duration overdue, boolean isQuickest);
    }

    private final class Claimant {
        private final C name;

        /**
         * The earliest of this claimant's claimed heights that the chain has not reached. The claimant's waiting time
         * runs from that claim, and later claims do not restart it.
         */
        private long owed;

        private long owedAtNanos;
        private long latest;
        private long latestAtNanos;
        private long deficitAtTrial;

        Claimant(C name) {
            this.name = name;
        }

        void update() {
            if (owed <= intake.next()) {
                owed = latest;
                owedAtNanos = latestAtNanos;
            }
        }

        boolean isDue() {
            Turns past = turns.get(name);
            return loop.hasPassed(host.graceOf(name), owedAtNanos)
                    && (past == null || loop.nanos() >= past.restsUntilNanos)
                    && race.runners().stream().noneMatch(fetch -> fetch.name.equals(name));
        }

        long triedAtNanos() {
            Turns past = turns.get(name);
            return past == null ? 0 : past.triedAtNanos;
        }
    }

    private final class Turns {
        private final Backoff backoff = new Backoff(ofSeconds(2), ofSeconds(30), runtime.random());
        private long triedAtNanos;
        private long restsUntilNanos;
        private int emptyInARow;
    }

    public LagWatch(NodeRuntime runtime, SigningIdentity signer, String channel, BlockIntake intake, Host<C> host) {
        this.runtime = runtime;
        this.signer = signer;
        this.channel = channel;
        this.intake = intake;
        this.host = host;
        this.loop = runtime.loop();
        this.race = new Race<>(loop, Duration.ZERO, new Trials());
    }

    public void start() {
        intake.addListener((block, origin) -> {
            race.restartWait();
            blocksInPeriod++;
            bytesSinceTrial += block.size();
            if (origin.route() == BlockIntake.Route.RACE) {
                race.runners().stream().filter(origin.sender()::equals).forEach(Fetch::onFirst);
            }
        });
    }

    /** Records an unverified claim that {@code name} has every block below {@code height}. */
    public void onClaim(C name, long height) {
        recordClaim(name, height, Duration.ZERO);
    }

    /**
     * Records a height that a signed header proves.
     *
     * @param age how long the height has already been known
     */
    public void onProof(C name, long height, Duration age) {
        if (height > Math.max(provenHeight, intake.next()) && provenHeight <= intake.next()) {
            // Earlier claims may have been false. Only now is a missing block certain to exist, so the race's count of
            // time without progress starts again.
            race.restartWait();
        }
        provenHeight = Math.max(provenHeight, height);
        recordClaim(name, height, age);
    }

    private void recordClaim(C name, long height, Duration age) {
        loop.checkOnLoop();
        if (height > intake.next()) {
            Claimant claimant = claimants.computeIfAbsent(name, Claimant::new);
            claimant.update();
            claimant.latest = Math.max(claimant.latest, height);
            claimant.latestAtNanos = loop.nanos() - age.toNanos();
            claimant.update();
            race.setWaiting(true);
        }
    }

    /**
     * Returns true if the next trial should wait because the node is catching up well. A node that is working off a
     * backlog always has overdue blocks, and trials at the usual pace would waste about a tenth of what it downloads.
     */
    private boolean isGainingSinceTrial() {
        return lastTrial != null
                && !lastTrial.hasLed
                && bytesSinceTrial < BYTES_PER_TRIAL_BYTE * lastTrial.bytesArrived()
                && !loop.hasPassed(LONGEST_PAUSE_WHILE_GAINING, lastTrial.turn.triedAtNanos)
                && claimants.values().stream()
                        .allMatch(claimant -> claimant.latest - intake.next() < claimant.deficitAtTrial);
    }

    private final class Trials implements Race.Field<Fetch> {
        @Override
        public Optional<Fetch> challenge() {
            long next = intake.next();
            claimants.values().forEach(Claimant::update);
            claimants
                    .values()
                    .removeIf(claimant -> claimant.owed <= next
                            || (loop.hasPassed(FORGET_AFTER, claimant.latestAtNanos)
                                    && host.sourceOf(claimant.name, next).isEmpty()));
            turns.values().removeIf(past -> loop.hasPassed(FORGET_AFTER, past.triedAtNanos));
            if (intake.isHalted() || (claimants.isEmpty() && race.runners().isEmpty())) {
                race.close();
                return Optional.empty();
            }
            if (isGainingSinceTrial()) {
                return Optional.empty();
            }
            return claimants.values().stream()
                    .filter(claimant -> claimant.isDue()
                            && host.sourceOf(claimant.name, next).isPresent())
                    .min(Comparator.comparingLong(Claimant::triedAtNanos)
                            .thenComparingInt(claimant -> host.rankOf(claimant.name)))
                    .filter(claimant -> !host.isHeldUp())
                    .flatMap(claimant ->
                            host.sourceOf(claimant.name, next).map(source -> new Fetch(claimant, source).open()));
        }

        @Override
        public long takeRivalBytes() {
            long bytes = Math.max(host.takeBusiestBytes(), host.blockBytesReceived() - accountedBytes);
            accountedBytes = host.blockBytesReceived();
            return bytes;
        }

        @Override
        public boolean isDecided() {
            return race.runners().stream().anyMatch(fetch -> fetch.firstInPeriod > 0);
        }

        /**
         * Returns true, which keeps the fetch running, if the fetch delivered more than two thirds of the period's
         * blocks first. It does not matter whether other links carried more bytes, since those bytes may be junk.
         */
        @Override
        public boolean onMeasured(Fetch fetch, boolean isQuickest) {
            boolean leads = 3 * fetch.firstInPeriod > 2 * blocksInPeriod;
            fetch.hasLed |= leads && isQuickest;
            if (leads && !host.isHeldUp()) {
                host.onOutpaced(fetch.name, loop.since(fetch.owedAtNanos), isQuickest);
            }
            if (fetch.isOver && fetch.unsettledBlocks == 0) {
                race.drop(fetch);
            }
            return leads;
        }

        @Override
        public void onNewPeriod() {
            blocksInPeriod = 0;
            race.runners().forEach(fetch -> fetch.firstInPeriod = 0);
        }
    }

    /** One trial: a Deliver call that asks one claimant for all its blocks from this node's next block on. */
    private final class Fetch implements Race.Runner, RangeCall.Listener {
        private final C name;
        private final Turns turn;
        private final RangeCall call;
        private final long owedAtNanos;
        private long next = intake.next();
        private long unsettledBytes;
        private int unsettledBlocks;
        private long firstInPeriod;
        private boolean hasBrought;
        private boolean hasLed;
        private boolean isPaused;
        private boolean isOver;

        Fetch(Claimant claimant, PrunedBlockReader.Source source) {
            this.name = claimant.name;
            this.turn = turns.computeIfAbsent(name, first -> new Turns());
            this.call = new RangeCall(runtime, source, next, Long.MAX_VALUE - 1, turn.emptyInARow, this);
            this.owedAtNanos = claimant.owedAtNanos;
        }

        Fetch open() {
            turn.triedAtNanos = loop.nanos();
            lastTrial = this;
            log.debug("Channel {}: block {} is overdue, so {} is asked for it", channel, next, name);
            bytesSinceTrial = 0;
            claimants.values().forEach(claimant -> claimant.deficitAtTrial = claimant.latest - next);
            call.open(runtime, signer, channel);
            call.request();
            return this;
        }

        void onFirst() {
            firstInPeriod++;
            turn.backoff.reset();
            turn.emptyInARow = 0;
        }

        @Override
        public void onBlock(RangeCall from, ByteString block) {
            int bytes = block.size();
            hasBrought = true;
            accountedBytes += bytes;
            unsettledBytes += bytes;
            unsettledBlocks++;
            intake.offer(next++, block, new BlockIntake.Origin(BlockIntake.Route.RACE, this), verdict -> {
                unsettledBytes -= bytes;
                unsettledBlocks--;
                Invariants.check(
                        unsettledBlocks >= 0 && unsettledBytes >= 0,
                        "each offered block gets one verdict",
                        unsettledBlocks,
                        unsettledBytes);
                if (verdict == BlockIntake.Verdict.REFUSED) {
                    giveUp();
                } else if (!verdict.isSettled()) {
                    close();
                } else if (isPaused) {
                    readOn();
                }
            });
            readOn();
        }

        private void readOn() {
            isPaused = unsettledBlocks > 0
                    && (unsettledBytes >= WINDOW_BYTES || unsettledBlocks >= WINDOW_BLOCKS || intake.isCongested());
            if (!call.bringsNext(next)) {
                isOver = true;
            } else if (!isPaused) {
                call.request();
            }
        }

        /**
         * Handles the end of the call. A refusal after some blocks is normal: the claimant has sent all the blocks that
         * it has.
         */
        @Override
        public void onFailure(RangeCall from, String cause) {
            isOver = true;
            if (!hasBrought) {
                giveUp();
            }
        }

        /** Drops a fetch that brought nothing or a false block, and makes its claimant wait before its next turn. */
        private void giveUp() {
            turn.emptyInARow++;
            turn.restsUntilNanos = loop.nanos() + turn.backoff.next().toNanos();
            race.drop(this);
        }

        @Override
        public long bytesArrived() {
            return call.bytesArrived();
        }

        @Override
        public void close() {
            isOver = true;
            call.close();
        }

        @Override
        public String toString() {
            return name.toString();
        }
    }
}
