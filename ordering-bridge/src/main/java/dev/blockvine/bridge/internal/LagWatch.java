package dev.blockvine.bridge.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Race;
import dev.blockvine.trust.internal.msp.Signer;
import java.time.Duration;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;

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
    private static final Duration FORGET_AFTER = Duration.ofMinutes(5);

    private final NodeRuntime runtime;
    private final Signer signer;
    private final String channel;
    private final BlockIntake intake;
    private final Host<C> host;
    private final EventLoop loop;
    private final Map<C, Claimant> claimants = new LinkedHashMap<>();
    private final Race<Fetch> race;

    /** The blocks that have become part of the chain since the race last measured, and in the period before that. */
    private long blocksInPeriod;

    private long blocksInLastPeriod;

    /** The bytes of blocks that had come when the race last measured, and those that runners have brought since. */
    private long accountedBytes;

    /** What the watch needs of its node. */
    public interface Host<C> {
        /** Where the claimant serves Deliver; empty if it is not to be asked for that block now. */
        Optional<History.Source> sourceOf(C claimant, long number);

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

        /** The claimant has brought blocks that were that long overdue, more than twice as fast as the usual sources. */
        void onOutpaced(C by, Duration overdue);
    }

    private final class Claimant {
        private final C name;
        private final Backoff backoff = new Backoff(ofSeconds(2), ofSeconds(30), runtime.random());

        /** The oldest claim that the chain has not reached. Later ones do not put it off. */
        private long owed;

        private long owedAtNanos;
        private long latest;
        private long latestAtNanos;
        private long triedAtNanos;
        private long restsUntilNanos;

        Claimant(C name) {
            this.name = name;
        }

        boolean isAhead() {
            if (owed <= intake.next()) {
                owed = latest;
                owedAtNanos = latestAtNanos;
            }
            return owed > intake.next();
        }

        boolean isOverdue() {
            return isAhead() && loop.hasPassed(host.graceOf(name), owedAtNanos);
        }
    }

    public LagWatch(NodeRuntime runtime, Signer signer, String channel, BlockIntake intake, Host<C> host) {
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
            race.onProgress();
            blocksInPeriod++;
            if (origin.route() == BlockIntake.Route.RACE) {
                race.runners().stream().filter(origin.sender()::equals).forEach(Fetch::onFirst);
            }
        });
    }

    /** Notes that someone says that it has every block below {@code height}. */
    public void onClaim(C name, long height) {
        onClaim(name, height, Duration.ZERO);
    }

    /** @param age how long that has been known already */
    public void onClaim(C name, long height, Duration age) {
        if (height > intake.next()) {
            Claimant claimant = claimants.computeIfAbsent(name, Claimant::new);
            claimant.isAhead();
            claimant.latest = Math.max(claimant.latest, height);
            claimant.latestAtNanos = loop.nanos() - age.toNanos();
            claimant.isAhead();
            race.setWaiting(true);
        }
    }

    private final class Trials implements Race.Field<Fetch> {
        @Override
        public Optional<Fetch> challenge() {
            claimants
                    .values()
                    .removeIf(claimant -> claimant.isAhead()
                            ? loop.hasPassed(FORGET_AFTER, claimant.latestAtNanos)
                                    && host.sourceOf(claimant.name, intake.next())
                                            .isEmpty()
                            : loop.nanos() >= claimant.restsUntilNanos);
            if (intake.isHalted() || (claimants.isEmpty() && race.runners().isEmpty())) {
                race.close();
                return Optional.empty();
            }
            return claimants.values().stream()
                    .filter(claimant -> claimant.isOverdue()
                            && loop.nanos() >= claimant.restsUntilNanos
                            && race.runners().stream().noneMatch(fetch -> fetch.claimant.equals(claimant))
                            && host.sourceOf(claimant.name, intake.next()).isPresent())
                    .min(Comparator.comparingLong((Claimant claimant) -> claimant.triedAtNanos)
                            .thenComparingInt(claimant -> host.rankOf(claimant.name)))
                    .filter(claimant -> !host.isHeldUp())
                    .flatMap(claimant -> host.sourceOf(claimant.name, intake.next())
                            .map(source -> new Fetch(claimant, source).open()));
        }

        @Override
        public long takeRivalBytes() {
            long bytes = Math.max(host.takeBusiestBytes(), host.blockBytesReceived() - accountedBytes);
            blocksInLastPeriod = blocksInPeriod;
            blocksInPeriod = 0;
            accountedBytes = host.blockBytesReceived();
            return bytes;
        }

        /** A runner that is first with most blocks stays however busy the links are, since they may be busy with junk. */
        @Override
        public boolean keeps(Fetch fetch, boolean isQuickest, boolean isContested) {
            boolean leads = 3L * fetch.firstInPeriod > 2 * blocksInLastPeriod;
            if (isQuickest && leads && !host.isHeldUp()) {
                host.onOutpaced(fetch.claimant.name, fetch.overdue());
            }
            fetch.firstInPeriod = 0;
            if (fetch.isOver && (isQuickest || leads || !isContested)) {
                // It has not lost, so no pause follows.
                race.drop(fetch);
                return true;
            }
            return isQuickest || leads || !isContested;
        }
    }

    /** Takes from one claimant all the blocks that it has. */
    private final class Fetch implements Race.Runner, RangeCall.Listener {
        private final Claimant claimant;
        private final RangeCall call;
        private final long owedAtNanos;
        private long next = intake.next();
        private long unsettledBytes;
        private int unsettledBlocks;
        private int firstInPeriod;
        private boolean hasBrought;
        private boolean isPaused;
        private boolean isOver;

        Fetch(Claimant claimant, History.Source source) {
            this.claimant = claimant;
            this.call = new RangeCall(runtime, source, next, Long.MAX_VALUE - 1, 0, this);
            this.owedAtNanos = claimant.owedAtNanos;
        }

        Fetch open() {
            claimant.triedAtNanos = loop.nanos();
            call.open(runtime, signer, channel);
            call.request();
            return this;
        }

        Duration overdue() {
            return loop.since(owedAtNanos);
        }

        void onFirst() {
            firstInPeriod++;
            claimant.backoff.reset();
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
            claimant.restsUntilNanos = loop.nanos() + claimant.backoff.next().toNanos();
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
            return claimant.name.toString();
        }
    }
}
