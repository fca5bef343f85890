package dev.blockvine.simulator.internal;

import java.util.stream.LongStream;

/** The seeds that scenarios run with, for JUnit's {@code @MethodSource}. */
public final class Seeds {
    public static final String SOURCE = "dev.blockvine.simulator.internal.Seeds#seeds";

    private Seeds() {}

    /** The one in the property {@code blockvine.seed} if set, else as many as {@code blockvine.seeds} says. */
    public static LongStream seeds() {
        Long only = Long.getLong("blockvine.seed");
        return only != null ? LongStream.of(only) : LongStream.rangeClosed(1, Long.getLong("blockvine.seeds", 3));
    }
}
