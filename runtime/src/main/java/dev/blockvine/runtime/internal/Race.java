package dev.blockvine.runtime.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * Tells a slow source from a slow link, by trying another source beside it for a second. If the link is the limit, the two share it
 * evenly, and the challenger is dropped. If the source is, the challenger brings more than twice as much, and stays. Nobody is dropped
 * for another's speed alone, as those bytes may yet prove false.
 *
 * @param <R> a call to one source
 */
public final class Race<R extends Race.Runner> {
    /** How long a source is left alone before its first challenger. */
    public static final Duration GRACE = ofSeconds(4);

    private static final Duration TICK = ofMillis(250);
    private static final int PERIOD_TICKS = 4;

    /** On a quick link a period ends early, when a challenger has brought this much. */
    private static final long PLENTY_BYTES = 4 << 20;

    /** On a slow link it lasts up to three times as long, until so many bytes show more than whose packet came first. */
    private static final long ENOUGH_BYTES = 96 << 10;

    private static final int LONGEST_PERIOD_TICKS = 3 * PERIOD_TICKS;

    /** A lost trial is followed by a pause of a tick for each so many bytes that it has cost. */
    private static final int BYTES_PER_PAUSE_TICK = 2 << 10;

    private static final int LONGEST_PAUSE_TICKS = 20;

    /** A trial and its pause hold the next challenger up for no longer than this. */
    private static final int LONGEST_TURN_TICKS = 32;

    /**
     * The rivals' bytes may be junk. So while nothing comes of them, a runner that has lost is spared now and then, each time for
     * twice as long. That takes no more than one part in so many of the wait.
     */
    private static final int WAIT_PER_REPRIEVE = 8;

    private static final int FIRST_REPRIEVE_TICKS = 16;
    private static final int BUSY_BYTES = 8 << 10;
    private static final int MAX_RUNNERS = 8;

    private final Field<R> field;
    private final ResettableTimer tick;
    private final Map<R, Standing> runners = new LinkedHashMap<>();
    private boolean waiting;
    private boolean isLinkBusy;

    /** The race's clock, which runs only while its owner waits. */
    private long ticks;

    private long nextTrialTick;
    private long lastTrialTick;
    private long periodTick;
    private long progressTick;
    private long reprieveTicks = FIRST_REPRIEVE_TICKS;
    private long rivalBytes;

    private static final class Standing {
        /** True until it has been judged. */
        private boolean isOnTrial;

        private long bytesBeforePeriod;

        /** When its first byte was seen; -1 until then. */
        private long begunTick = -1;

        private long sparedUntilTick;
    }

    /** A call to one source. */
    public interface Runner {
        long bytesArrived();

        /** Ends the call, with no further callback. */
        void close();
    }

    /** What a race needs of its owner. */
    public interface Field<R> {
        /** Calls a further source, if there is one. */
        Optional<R> challenge();

        /** The bytes that have come since the last call from the quickest source outside the race. */
        default long takeRivalBytes() {
            return 0;
        }

        /**
         * Hears of a runner at the end of a period.
         *
         * @param isQuickest true if it has brought more than twice as much as those that it is measured against
         * @return true if it is to stay whatever the bytes say
         */
        default boolean onMeasured(R runner, boolean isQuickest) {
            return false;
        }

        /** True if a runner has already brought something that was wanted, so that few bytes are evidence enough. */
        default boolean isDecided() {
            return false;
        }

        /** Runs before each period. */
        default void onNewPeriod() {}
    }

    /** @param grace the time spent waiting before the first challenger */
    public Race(EventLoop loop, Duration grace, Field<R> field) {
        this.field = field;
        this.tick = new ResettableTimer(loop, this::onTick);
        this.nextTrialTick = grace.dividedBy(TICK);
    }

    /** Adds a runner that is not on trial. */
    public void enter(R runner) {
        runners.put(runner, new Standing());
    }

    public void setWaiting(boolean now) {
        waiting = now;
        if (now) {
            tick.setIfClear(TICK);
        }
    }

    /** Begins the wait anew, as something has come or is newly known to exist. */
    public void restartWait() {
        progressTick = ticks;
        reprieveTicks = FIRST_REPRIEVE_TICKS;
        runners.values().forEach(standing -> standing.sparedUntilTick = 0);
    }

    /** That runner has been first with what the owner waited for, so the others are closed. */
    public void onWin(R winner) {
        if (runners.size() > 1) {
            nextTrialTick = ticks + LONGEST_PAUSE_TICKS;
        }
        runners().stream().filter(runner -> !runner.equals(winner)).forEach(this::drop);
        runners.values().forEach(standing -> standing.isOnTrial = false);
        restartWait();
    }

    /** Closes a runner. */
    public void drop(R runner) {
        runners.remove(runner);
        runner.close();
    }

    public List<R> runners() {
        return List.copyOf(runners.keySet());
    }

    public void close() {
        waiting = false;
        runners().forEach(this::drop);
    }

    private void onTick() {
        if (!waiting) {
            return;
        }
        tick.set(TICK);
        ticks++;
        if (!runners.isEmpty()) {
            rivalBytes += field.takeRivalBytes();
            runners.forEach((runner, standing) -> {
                if (standing.begunTick < 0 && runner.bytesArrived() > 0) {
                    standing.begunTick = ticks;
                }
            });
            if (isPeriodOver()) {
                judge();
            }
        }
        if (waiting && ticks >= nextTrialTick && !isTrialUnderWay()) {
            field.challenge().ifPresent(this::beginTrial);
        }
    }

    /** A runner is judged once it has begun. Until then it holds the next one up for a period, or for three if its answer may be queued. */
    private boolean isTrialUnderWay() {
        return runners.values().stream()
                .anyMatch(standing -> standing.isOnTrial
                        && (standing.begunTick >= 0
                                || ticks
                                        < lastTrialTick
                                                + (isLinkBusy || rivalBytes >= BUSY_BYTES
                                                        ? LONGEST_PERIOD_TICKS
                                                        : PERIOD_TICKS)));
    }

    private boolean isPeriodOver() {

        long all =
                rivalBytes + runners.keySet().stream().mapToLong(this::brought).sum();
        long length = ticks - periodTick;
        return length >= LONGEST_PERIOD_TICKS
                || (length >= PERIOD_TICKS && (all >= ENOUGH_BYTES || all == 0 || field.isDecided()))
                || runners.entrySet().stream()
                        .anyMatch(entry -> entry.getValue().isOnTrial && brought(entry.getKey()) >= PLENTY_BYTES);
    }

    private void beginTrial(R runner) {
        if (runners.size() == MAX_RUNNERS) {
            runners().stream()
                    .min(Comparator.comparingLong(Runner::bytesArrived))
                    .ifPresent(this::drop);
        }
        field.takeRivalBytes();
        Standing standing = new Standing();
        standing.isOnTrial = true;
        runners.put(runner, standing);
        lastTrialTick = ticks;
        beginPeriod();
    }

    /** Each runner is measured against the rivals and the runners that came before it. */
    private void judge() {
        Map<R, Long> brought = new LinkedHashMap<>();
        runners.keySet().forEach(runner -> brought.put(runner, brought(runner)));
        isLinkBusy = brought.values().stream().reduce(rivalBytes, Long::sum) >= BUSY_BYTES;
        brought.forEach((runner, bytes) -> {
            Standing standing = runners.get(runner);
            if (standing == null || standing.begunTick < 0) {
                return;
            }
            long against = brought.entrySet().stream()
                    .takeWhile(other -> !other.getKey().equals(runner))
                    .mapToLong(Map.Entry::getValue)
                    .reduce(rivalBytes, Math::max);
            boolean isQuickest = bytes > 2 * against;
            boolean isLateStarter = ticks - standing.begunTick < PERIOD_TICKS / 2 && bytes < PLENTY_BYTES;
            if (field.onMeasured(runner, isQuickest) || isQuickest || against == 0) {
                standing.isOnTrial = false;
            } else if (!isLateStarter && ticks >= standing.sparedUntilTick) {
                onLoss(runner, standing, bytes);
            }
        });
        beginPeriod();
    }

    private void onLoss(R runner, Standing standing, long bytes) {
        long pause = Math.min(LONGEST_PAUSE_TICKS, bytes / BYTES_PER_PAUSE_TICK);
        nextTrialTick = Math.max(nextTrialTick, Math.min(ticks + pause, lastTrialTick + LONGEST_TURN_TICKS));
        if (bytes > 0 && ticks - progressTick >= WAIT_PER_REPRIEVE * reprieveTicks) {
            standing.sparedUntilTick = ticks + reprieveTicks;
            standing.isOnTrial = false;

            reprieveTicks *= 2;
        } else {
            drop(runner);
        }
    }

    private void beginPeriod() {
        field.onNewPeriod();
        periodTick = ticks;
        rivalBytes = 0;
        runners.forEach((runner, standing) -> standing.bytesBeforePeriod = runner.bytesArrived());
    }

    private long brought(R runner) {
        return runner.bytesArrived() - requireNonNull(runners.get(runner)).bytesBeforePeriod;
    }
}
