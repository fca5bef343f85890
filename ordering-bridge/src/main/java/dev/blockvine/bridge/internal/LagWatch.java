package dev.blockvine.bridge.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.EventLoop;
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
 * Judges a channel's sources by one thing: whether this node keeps up. When anyone has claimed a height for some seconds and the
 * chain has not reached it, the watch asks that claimant for the blocks by Deliver, in a {@link Race} with whatever else is arriving.
 * It asks no protocol whether that is busy or has been promised a block, so nothing that a source says or sends can suspend it.
 *
 * @param <C> names a claimant
 */
public final class LagWatch<C> {
    /** As much of a runner's blocks may be on the way to disk. It is below a follower's window, so a slow disk favours no runner. */
    private static final int WINDOW_BYTES = 2 << 20;

    private static final int WINDOW_BLOCKS = 128;
    private static final Logger log = LoggerFactory.getLogger(LagWatch.class);
    private static final Duration FORGET_AFTER = ofMinutes(5);

    /** While the node gains on every claimant, it takes this many bytes for each that the last trial has cost before it makes another. */
    private static final int BYTES_PER_TRIAL_BYTE = 30;

    private static final Duration LONGEST_PAUSE_WHILE_GAINING = ofSeconds(20);

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final String channel;
    private final BlockIntake intake;
    private final Host<C> host;
    private final EventLoop loop;
    private final Race<Fetch> race;

    /** Those who are ahead. */
    private final Map<C, Claimant> claimants = new LinkedHashMap<>();

    /** The turns of those who have lately been asked. They outlast a claim, so a new claim brings no new turn. */
    private final Map<C, Turns> turns = new HashMap<>();

    /** The blocks that have become part of the chain in the race's present period. */
    private long blocksInPeriod;

    /** The bytes of blocks that had come when the race last looked, and those that runners have brought since. */
    private long accountedBytes;

    private long provenHeight;
    private @Nullable Fetch lastTrial;
    private long bytesSinceTrial;

    /** What the watch needs of its node. */
    public interface Host<C> {
        /** Where the claimant serves Deliver; empty if it is not to be asked for that block now. */
        Optional<PrunedBlockReader.Source> sourceOf(C claimant, long number);

        /** Of those who have waited equally long for a turn, the lowest is asked first. */
        int rankOf(C claimant);

        /** How long a height may have been claimed before the claimant is asked. */
        Duration graceOf(C claimant);

        /** The bytes that have come since the last call on the busiest link, or from ordering. */
        long takeBusiestBytes();

        /** Of every block that has been offered to the commit path, from any source. */
        long blockBytesReceived();

        /** True while it is this node's own disk that holds blocks up. */
        boolean isHeldUp();

        /**
         * The claimant has been first with most of some blocks that were that long overdue.
         *
         * @param isQuickest true if it has also sent over twice as much as any link has carried
         */
        void onOutpaced(C by, Duration overdue, boolean isQuickest);
    }

    private final class Claimant {
        private final C name;

        /** The oldest claim that the chain has not reached. Later ones do not put it off. */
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

    /** Notes that someone says that it has every block below {@code height}. */
    public void onClaim(C name, long height) {
        note(name, height, Duration.ZERO);
    }

    /**
     * Notes a height that a signed header shows.
     *
     * @param age how long that has been known already
     */
    public void onProof(C name, long height, Duration age) {
        if (height > Math.max(provenHeight, intake.next()) && provenHeight <= intake.next()) {
            // Only now is there surely something to wait for, however long others have claimed so.
            race.restartWait();
        }
        provenHeight = Math.max(provenHeight, height);
        note(name, height, age);
    }

    private void note(C name, long height, Duration age) {
        if (height > intake.next()) {
            Claimant claimant = claimants.computeIfAbsent(name, Claimant::new);
            claimant.update();
            claimant.latest = Math.max(claimant.latest, height);
            claimant.latestAtNanos = loop.nanos() - age.toNanos();
            claimant.update();
            race.setWaiting(true);
        }
    }

    /** A node that works off a backlog is late all along, and trials at the usual pace would cost it a tenth of its bytes. */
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

        /** A runner that is first with most blocks stays however busy the links are, since they may be busy with junk. */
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

    /** Takes from one claimant all the blocks that it has. */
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

        /** The call ends with a refusal where the claimant's blocks do. */
        @Override
        public void onFailure(RangeCall from, String cause) {
            isOver = true;
            if (!hasBrought) {
                giveUp();
            }
        }

        /** The claim was empty or the block false, so the claimant has to wait for its next turn. */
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
