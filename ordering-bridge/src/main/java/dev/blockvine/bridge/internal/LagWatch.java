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
 * Judges all of a channel's sources of blocks by one test: whether this node keeps up.
 *
 * <p>A <em>claimant</em> is a peer or an orderer that says that it has blocks which this node lacks. If the chain has
 * not reached a claimed height after some seconds, the watch asks the claimant for the blocks by Deliver. That
 * <em>trial</em> runs in a {@link Race} against whatever else is arriving. The watch never asks another protocol
 * whether it is busy or expects a block, so nothing that a source says or sends can suspend the watch.
 *
 * @param <C> the type that identifies a claimant
 */
public final class LagWatch<C> {
    /**
     * The most bytes from one fetch that may be on their way to disk. This is less than a child's window in the relay,
     * so a slow disk gives a fetch no advantage over the parent.
     */
    private static final int WINDOW_BYTES = 2 << 20;

    private static final int WINDOW_BLOCKS = 128;
    private static final Logger log = LoggerFactory.getLogger(LagWatch.class);
    private static final Duration FORGET_AFTER = ofMinutes(5);

    /**
     * Spaces out trials while the node is gaining on every claimant. For each byte that the last trial cost, the chain
     * has to grow by this many bytes before the next trial.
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
     * The record of each claimant that was asked recently. It outlasts a claim, so that a new claim does not earn a new
     * turn.
     */
    private final Map<C, Turns> turns = new HashMap<>();

    /** The number of blocks that have joined the chain in the race's current period. */
    private long blocksInPeriod;

    /**
     * The part of {@link Host#blockBytesReceived} that is not new traffic from rivals: the total when the race last
     * measured, plus the bytes that the watch's own fetches have brought since.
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
         * Returns the claimant's rank. Among claimants that have waited equally long, the lowest rank is asked first.
         */
        int rankOf(C claimant);

        /** Returns how long a claim may stay unmet before this claimant is asked for the blocks. */
        Duration graceOf(C claimant);

        /** Returns the bytes that have arrived since the last call, on the busiest link or from ordering. */
        long takeBusiestBytes();

        /** Returns the total size of all blocks that any source has offered to the commit path. */
        long blockBytesReceived();

        /** Returns true while this node's own disk is what delays blocks. */
        boolean isHeldUp();

        /**
         * Reports that a claimant was the first to bring most of the blocks of a period.
         *
         * @param overdue how long the claim that started the fetch has been known
         * @param isQuickest true if the claimant also sent over twice as much as any link carried
         */
        void onOutpaced(C by, Duration overdue, boolean isQuickest);
    }

    private final class Claimant {
        private final C name;

        /** The oldest claimed height that the chain has not reached. Later claims do not postpone its deadline. */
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
            // Earlier claims may have been false. Only now is a block certain to exist, so the wait starts here.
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
     * Returns true if the next trial should wait because the node is catching up well. A node that works off a backlog
     * is late all the time, and trials at the usual pace would waste a tenth of its bytes.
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
         * Keeps a fetch that is first with most blocks however busy the links are, since they may be busy with junk.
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

    /** One trial: a Deliver call that takes from one claimant all the blocks that it has. */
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

        /** Handles the end of the call. A refusal after some blocks is normal: the claimant has no further block. */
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
