package dev.blockvine.localnet.internal;

import dev.blockvine.runtime.internal.Durations;
import java.io.IOException;
import java.time.Duration;

/** Waits for a condition by checking it repeatedly. */
public final class Polling {
    /** A condition whose check may need I/O. */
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
