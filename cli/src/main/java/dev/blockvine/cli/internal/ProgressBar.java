package dev.blockvine.cli.internal;

import java.io.PrintWriter;

/** One line that is drawn over and over, on a terminal only. Closing wipes it, and it may be shown again. */
final class ProgressBar implements AutoCloseable {
    private static final int WIDTH = 30;

    private final PrintWriter err;
    private final long total;

    @SuppressWarnings("SystemConsoleNull") // Only Java 22 to 24 have a console without a terminal.
    private final boolean visible = System.console() != null;

    private int drawn;

    ProgressBar(PrintWriter err, long total) {
        this.err = err;
        this.total = total;
        show(0, "");
    }

    void show(long done, String note) {
        int filled = (int) (WIDTH * done / total);
        draw("[" + "#".repeat(filled) + "-".repeat(WIDTH - filled) + "] " + done + "/" + total + " " + note);
    }

    @Override
    public void close() {
        draw("");
    }

    private void draw(String line) {
        if (visible) {
            err.print("\r" + line + " ".repeat(Math.max(0, drawn - line.length())) + "\r");
            err.flush();
            drawn = line.length();
        }
    }
}
