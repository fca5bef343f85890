package dev.blockvine.localnet.internal;

import dev.blockvine.runtime.internal.Durations;
import java.io.IOException;
import java.time.Duration;

/** Waits for something that can only be asked about. */
public final class Polling {
    /** A question that may take I/O to answer. */
    public interface Condition {
        boolean holds() throws IOException, InterruptedException;
    }

    private Polling() {}

    public static void until(String what, Duration limit, Duration interval, Condition condition)
            throws IOException, InterruptedException {
        long giveUpAtNanos = System.nanoTime() + limit.toNanos();
        while (!condition.holds()) {
            if (System.nanoTime() - giveUpAtNanos > 0) {
                throw new IOException("Gave up after waiting " + Durations.format(limit) + " for " + what + ".");
            }
            Thread.sleep(interval.toMillis());
        }
    }
}
