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
 * Tells a slow source from a slow link, by trying a second source beside the first. If the link is the limit, the two
 * share it evenly, and the second is dropped. If the first source is the limit, the second brings more than twice as many bytes as the first, and stays. An earlier source is never dropped only because a later one is faster, as the later one's bytes may
 * yet prove false.
 *
 * <p>A <em>runner</em> is a call to one source. A <em>challenger</em> is a runner that the race has added, and it is
 * <em>on trial</em> until it has been judged. Runners are judged at the end of each <em>period</em>, which normally
 * lasts a second. <em>Rivals</em> are sources outside the race that use the same link. The <em>owner</em> is the code that runs the race and waits for the data. Time is counted in <em>ticks</em> of a quarter of a second.
 *
 * @param <R> the type of the runners
 */
public final class Race<R extends Race.Runner> {
    /** How long the first source runs alone before it gets a challenger. */
    public static final Duration GRACE = ofSeconds(4);

    private static final Duration TICK = ofMillis(250);
    private static final int PERIOD_TICKS = 4;

    /** A period ends early once a challenger has brought this many bytes, as happens on a fast link. */
    private static final long PLENTY_BYTES = 4 << 20;

    /**
     * On a slow link, a period is extended until this many bytes have arrived from all sources
     * together, but to at most three times its normal length. Fewer bytes would show only whose
     * packet came first.
     */
    private static final long ENOUGH_BYTES = 96 << 10;

    private static final int LONGEST_PERIOD_TICKS = 3 * PERIOD_TICKS;

    /**
     * After a runner has lost, the next challenger is delayed by one tick for every so many bytes
     * that the loser brought in its last period. Those bytes were wasted, so costly trials are made
     * less often.
     */
    private static final int BYTES_PER_PAUSE_TICK = 2 << 10;

    private static final int LONGEST_PAUSE_TICKS = 20;

    /**
     * The pause after a lost trial ends at most this many ticks after that trial began.
     */
    private static final int LONGEST_TURN_TICKS = 32;

    /**
     * A runner may lose to rivals whose bytes are junk. So while the owner makes no progress, a
     * losing runner now and then gets a reprieve, during which it is not dropped. A reprieve is
     * given only when the owner has gone without progress for this many times the reprieve's
     * length. Each reprieve is twice as long as the one before.
     */
    private static final int WAIT_PER_REPRIEVE = 8;

    private static final int FIRST_REPRIEVE_TICKS = 16;
    private static final int BUSY_BYTES = 8 << 10;
    private static final int MAX_RUNNERS = 8;

    private final Field<R> field;
    private final ResettableTimer tick;
    private final Map<R, RunnerState> runners = new LinkedHashMap<>();
    private boolean waiting;
    private boolean isLinkBusy;

    /** The race's clock, which advances only while the race's owner is waiting. */
    private long ticks;

    private long nextTrialTick;
    private long lastTrialTick;
    private long periodTick;
    private long progressTick;
    private long reprieveTicks = FIRST_REPRIEVE_TICKS;
    private long rivalBytes;

    private static final class RunnerState {
        /** True for a challenger that has not been judged yet. */
        private boolean isOnTrial;

        private long bytesBeforePeriod;

        /** The tick at which the runner's first byte was seen, or -1 before that. */
        private long begunTick = -1;

        private long sparedUntilTick;
    }

    /** A call to one source. */
    public interface Runner {
        long bytesArrived();

        /** Ends the call, with no further callback. */
        void close();
    }

    /** The owner of a race, which supplies the challengers and is told of the measurements. */
    public interface Field<R> {
        /**
         * Starts a call to another source, as a challenger. Returns empty if there is no source to
         * try.
         */
        Optional<R> challenge();

        /** Returns how many bytes the fastest rival has brought since this method was last called. */
        default long takeRivalBytes() {
            return 0;
        }

        /**
         * Called at the end of a period for each runner that has brought at least one byte since it
         * started.
         * @param isQuickest true if, in this period, the runner has brought more than twice as many
         * bytes as any rival and as any runner that entered before it
         * @return true if the runner is to stay however few bytes it has brought
         */
        default boolean onMeasured(R runner, boolean isQuickest) {
            return false;
        }

        /**
         * Returns true if a runner has already brought something that was wanted, so that a period need not be extended
         * for more bytes.
         */
        default boolean isDecided() {
            return false;
        }

        /** Called before each period. */
        default void onNewPeriod() {}
    }

    /** @param grace how long the owner has to have waited before the first challenger is started */
    public Race(EventLoop loop, Duration grace, Field<R> field) {
        this.field = field;
        this.tick = new ResettableTimer(loop, this::onTick);
        this.nextTrialTick = grace.dividedBy(TICK);
    }

    /** Adds a runner that is not on trial. */
    public void enter(R runner) {
        runners.put(runner, new RunnerState());
    }

    public void setWaiting(boolean now) {
        waiting = now;
        if (now) {
            tick.setIfClear(TICK);
        }
    }

    /**
     * Restarts the count of time without progress. The owner calls this when something has arrived, or is newly known
     * to exist.
     */
    public void restartWait() {
        progressTick = ticks;
        reprieveTicks = FIRST_REPRIEVE_TICKS;
        runners.values().forEach(state -> state.sparedUntilTick = 0);
    }

    /** Closes all runners but {@code winner}, which was the first to bring what the owner waited for. */
    public void onWin(R winner) {
        if (runners.size() > 1) {
            nextTrialTick = ticks + LONGEST_PAUSE_TICKS;
        }
        runners().stream().filter(runner -> !runner.equals(winner)).forEach(this::drop);
        runners.values().forEach(state -> state.isOnTrial = false);
        restartWait();
    }

    /** Removes a runner from the race, and closes it. */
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
            runners.forEach((runner, state) -> {
                if (state.begunTick < 0 && runner.bytesArrived() > 0) {
                    state.begunTick = ticks;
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

    /**
     * Returns true if no new challenger may start yet, because an earlier challenger is still on
     * trial. A challenger that has brought bytes blocks the next until it is judged. A challenger
     * that has brought nothing blocks the next for one period, or for three periods if the link is
     * busy and its answer may be queued.
     */
    private boolean isTrialUnderWay() {
        return runners.values().stream()
                .anyMatch(state -> state.isOnTrial
                        && (state.begunTick >= 0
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
        RunnerState state = new RunnerState();
        state.isOnTrial = true;
        runners.put(runner, state);
        lastTrialTick = ticks;
        beginPeriod();
    }

    /** Ends a period by measuring each runner against the rivals and against the runners that entered before it. */
    private void judge() {
        Map<R, Long> brought = new LinkedHashMap<>();
        runners.keySet().forEach(runner -> brought.put(runner, brought(runner)));
        isLinkBusy = brought.values().stream().reduce(rivalBytes, Long::sum) >= BUSY_BYTES;
        brought.forEach((runner, bytes) -> {
            RunnerState state = runners.get(runner);
            if (state == null || state.begunTick < 0) {
                return;
            }
            long against = brought.entrySet().stream()
                    .takeWhile(other -> !other.getKey().equals(runner))
                    .mapToLong(Map.Entry::getValue)
                    .reduce(rivalBytes, Math::max);
            boolean isQuickest = bytes > 2 * against;
            boolean isLateStarter = ticks - state.begunTick < PERIOD_TICKS / 2 && bytes < PLENTY_BYTES;
            if (field.onMeasured(runner, isQuickest) || isQuickest || against == 0) {
                state.isOnTrial = false;
            } else if (!isLateStarter && ticks >= state.sparedUntilTick) {
                onLoss(runner, state, bytes);
            }
        });
        beginPeriod();
    }

    private void onLoss(R runner, RunnerState state, long bytes) {
        long pause = Math.min(LONGEST_PAUSE_TICKS, bytes / BYTES_PER_PAUSE_TICK);
        nextTrialTick = Math.max(nextTrialTick, Math.min(ticks + pause, lastTrialTick + LONGEST_TURN_TICKS));
        if (bytes > 0 && ticks - progressTick >= WAIT_PER_REPRIEVE * reprieveTicks) {
            state.sparedUntilTick = ticks + reprieveTicks;
            state.isOnTrial = false;

            reprieveTicks *= 2;
        } else {
            drop(runner);
        }
    }

    private void beginPeriod() {
        field.onNewPeriod();
        periodTick = ticks;
        rivalBytes = 0;
        runners.forEach((runner, state) -> state.bytesBeforePeriod = runner.bytesArrived());
    }

    private long brought(R runner) {
        return runner.bytesArrived() - requireNonNull(runners.get(runner)).bytesBeforePeriod;
    }
}
