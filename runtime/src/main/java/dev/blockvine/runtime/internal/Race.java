package dev.blockvine.runtime.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import java.time.Duration;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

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
    private static final int TRIAL_TICKS = 4;

    /** On a quick link a trial ends early, at this many bytes. */
    private static final long TRIAL_BYTES = 4 << 20;

    /** After so many lost trials without progress they get twice as long, for sources that are far away or a link that is flooded. */
    private static final int LOSSES_PER_DOUBLING = 4;

    private static final int MAX_DOUBLINGS = 8;

    /** A lost trial is followed by a pause of a tick for each so many bytes that it has cost, up to five times its length. */
    private static final int BYTES_PER_PAUSE_TICK = 2 << 10;

    private static final int MAX_PAUSE_FACTOR = 5;
    private static final int MAX_RUNNERS = 4;

    private final Field<R> field;
    private final Alarm tick;

    /** Each runner's bytes at the start of the period that is being measured. */
    private final Map<R, Long> runners = new LinkedHashMap<>();

    private @Nullable R challenger;
    private boolean waiting;
    private long pauseTicks;
    private int periodTicks;
    private int losses;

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
         * Hears of each runner at the end of a period, and says whether it stays.
         *
         * @param isQuickest true if it has brought more than twice as much as those that it is measured against
         * @param isContested false if there is nothing to measure it against
         */
        default boolean keeps(R runner, boolean isQuickest, boolean isContested) {
            return isQuickest || !isContested;
        }
    }

    /** @param grace the time spent waiting before the first challenger */
    public Race(EventLoop loop, Duration grace, Field<R> field) {
        this.field = field;
        this.tick = new Alarm(loop, this::onTick);
        this.pauseTicks = grace.dividedBy(TICK);
    }

    /** Adds a runner that is not on trial. */
    public void enter(R runner) {
        runners.put(runner, runner.bytesArrived());
    }

    /** The race's time runs only while its owner waits for something. */
    public void setWaiting(boolean now) {
        waiting = now;
        if (now) {
            tick.setIfClear(TICK);
        }
    }

    /** What the owner waited for has come, from anywhere. */
    public void onProgress() {
        losses = 0;
    }

    /** That runner has been first with what the owner waited for, so the others are closed. */
    public void onWin(R winner) {
        if (challenger != null) {
            pauseTicks = (long) MAX_PAUSE_FACTOR * TRIAL_TICKS;
        }
        runners().stream().filter(runner -> !runner.equals(winner)).forEach(this::drop);
        challenger = null;
        onProgress();
    }

    /** Closes a runner. */
    public void drop(R runner) {
        runners.remove(runner);
        challenger = runner.equals(challenger) ? null : challenger;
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
        pauseTicks--;
        periodTicks++;
        int length = TRIAL_TICKS << Math.min(MAX_DOUBLINGS, losses / LOSSES_PER_DOUBLING);
        if (!runners.isEmpty()
                && (periodTicks >= length
                        || (challenger != null
                                && losses < LOSSES_PER_DOUBLING
                                && brought(challenger) >= TRIAL_BYTES))) {
            judge(length);
        }
        if (waiting && challenger == null && pauseTicks <= 0) {
            field.challenge().ifPresent(this::beginTrial);
        }
    }

    private void beginTrial(R runner) {
        if (runners.size() == MAX_RUNNERS) {
            runners().stream()
                    .min(Comparator.comparingLong(Runner::bytesArrived))
                    .ifPresent(this::drop);
        }
        challenger = runner;
        runners.put(runner, 0L);
        field.takeRivalBytes();
        beginPeriod();
    }

    private void judge(int length) {
        long rival = field.takeRivalBytes();
        for (R runner : runners()) {
            boolean isOnTrial = runner.equals(challenger);
            long against = !isOnTrial
                    ? rival
                    : runners().stream()
                            .filter(other -> !other.equals(runner))
                            .mapToLong(this::brought)
                            .reduce(rival, Math::max);
            long bytes = brought(runner);
            if (!field.keeps(runner, bytes > 2 * against, isOnTrial || against > 0)) {
                drop(runner);
                losses++;
                pauseTicks =
                        Math.max(pauseTicks, Math.min((long) MAX_PAUSE_FACTOR * length, bytes / BYTES_PER_PAUSE_TICK));
            }
        }
        challenger = null;
        beginPeriod();
    }

    private void beginPeriod() {
        periodTicks = 0;
        runners.replaceAll((runner, before) -> runner.bytesArrived());
    }

    private long brought(R runner) {
        return runner.bytesArrived() - runners.getOrDefault(runner, 0L);
    }
}
