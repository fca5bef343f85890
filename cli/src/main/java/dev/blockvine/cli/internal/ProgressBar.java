package dev.blockvine.cli.internal;

import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;

/**
 * A progress bar that redraws one line, and only on a terminal. Closing it erases the line, and the bar may be shown
 * again afterwards.
 */
final class ProgressBar implements AutoCloseable {
    private static final int WIDTH = 30;
    private static final long REDRAW_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    private final PrintWriter err;
    private final long total;
    private final boolean visible;
    private int drawn;
    private long drawnAtNanos;

    /** @param total the amount of work, which may be an estimate; the bar's total grows if more is done */
    ProgressBar(PrintWriter err, long total) {
        this(err, total, true);
    }

    /** @param wanted false to show nothing even on a terminal */
    ProgressBar(PrintWriter err, long total, boolean wanted) {
        this.err = err;
        this.total = total;
        this.visible = wanted && isOnTerminal();
        if (total > 0) {
            show(0, "");
        }
    }

    /** Updates the bar. This is cheap enough to call for every item. */
    void show(long done, String note) {
        show(done, total, note);
    }

    /** Updates the bar with a new total. */
    void show(long done, long total, String note) {
        if (!visible || (drawn > 0 && done != total && System.nanoTime() - drawnAtNanos < REDRAW_NANOS)) {
            return;
        }
        long all = Math.max(total, done);
        int filled = (int) (WIDTH * (double) done / (double) Math.max(1, all));
        draw("[" + "#".repeat(filled) + "-".repeat(WIDTH - filled) + "] " + done + "/" + all + " " + note);
    }

    @Override
    public void close() {
        if (drawn > 0) {
            draw("");
        }
    }

    private void draw(String line) {
        err.print("\r" + line + " ".repeat(Math.max(0, drawn - line.length())) + "\r");
        err.flush();
        drawn = line.length();
        drawnAtNanos = System.nanoTime();
    }

    /**
     * Returns true if standard error is a terminal. Java's console tells only whether standard input and output are
     * terminals. So this method also checks, where the system allows, that standard error is the same file as standard
     * output.
     */
    @SuppressWarnings("SystemConsoleNull") // Only Java 22 to 24 have a console without a terminal.
    static boolean isOnTerminal() {
        try {
            return System.console() != null && Files.isSameFile(Path.of("/dev/fd/1"), Path.of("/dev/fd/2"));
        } catch (IOException noSuchNames) {
            return true;
        }
    }
}
