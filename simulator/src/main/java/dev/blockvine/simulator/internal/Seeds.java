package dev.blockvine.simulator.internal;

import java.util.stream.LongStream;

/** The seeds that scenarios run with, for JUnit's {@code @MethodSource}. */
public final class Seeds {
    public static final String SOURCE = "dev.blockvine.simulator.internal.Seeds#seeds";
    public static final String SOAK = "blockvine.soak";

    private Seeds() {}

    /** A size for every build, and the one for the soak profile. */
    public static int size(int quick, int full) {
        return Boolean.getBoolean(SOAK) ? full : quick;
    }

    /** The one in the property {@code blockvine.seed} if set, else as many as {@code blockvine.seeds} says. */
    public static LongStream seeds() {
        Long only = Long.getLong("blockvine.seed");
        return only != null
                ? LongStream.of(only)
                : LongStream.rangeClosed(1, Long.getLong("blockvine.seeds", size(2, 50)));
    }
}
