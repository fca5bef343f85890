package dev.blockvine.runtime.internal;

import java.util.Locale;

/** The kinds of input that a node drops and counts. */
public enum Refusal {
    /** Does not parse, or lacks a required part. */
    MALFORMED,
    /** Above a size limit. */
    OVERSIZED,
    /** A signature, identity or binding does not verify. */
    FORGED,
    /** Genuine, but the sender has no right to it. */
    FORBIDDEN,
    /** A block that does not verify. */
    BAD_BLOCK,
    /** There was no room for it. */
    OVERFLOW;

    /** The name in metrics and in status reports. */
    public String key() {
        return name().toLowerCase(Locale.ROOT);
    }
}
