package dev.blockvine.simulator.internal;

import java.util.stream.LongStream;

/** The seeds that scenarios run with, for JUnit's {@code @MethodSource}. */
public final class Seeds {
    public static final String SOURCE = "dev.blockvine.simulator.internal.Seeds#seeds";
    public static final String SOAK = "blockvine.soak";

    /** The property that is true in CI and in the soaks, which have time for further seeds and for searches over seeds. */
    public static final String MORE = "blockvine.moreSeeds";

    private Seeds() {}

    /** Returns {@code full} under the soak profile, {@code more} under the profile {@code seeds}, and otherwise {@code quick}. */
    public static int size(int quick, int more, int full) {
        return size(Boolean.getBoolean(MORE) ? more : quick, full);
    }

    /** Returns {@code full} under the soak profile, and {@code quick} in every other build. */
    public static int size(int quick, int full) {
        return Boolean.getBoolean(SOAK) ? full : quick;
    }

    /**
     * Returns the seed in the property {@code blockvine.seed}, if that is set. Otherwise it returns as many seeds as
     * {@code blockvine.seeds} says, counting from 1.
     */
    public static LongStream seeds() {
        Long only = Long.getLong("blockvine.seed");
        return only != null
                ? LongStream.of(only)
                : LongStream.rangeClosed(1, Long.getLong("blockvine.seeds", size(2, 50)));
    }
}
