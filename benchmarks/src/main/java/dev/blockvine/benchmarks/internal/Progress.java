package dev.blockvine.benchmarks.internal;

import com.google.errorprone.annotations.FormatMethod;
import java.util.Locale;

/** Reports on standard error what a long benchmark is doing. */
final class Progress {
    private static final long START_NANOS = System.nanoTime();

    private Progress() {}

    @FormatMethod
    static void say(String format, Object... values) {
        System.err.printf(
                Locale.ROOT,
                "%4d s  %s%n",
                (System.nanoTime() - START_NANOS) / 1_000_000_000,
                String.format(Locale.ROOT, format, values));
    }
}
