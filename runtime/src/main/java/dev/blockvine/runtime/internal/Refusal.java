package dev.blockvine.runtime.internal;

import java.util.Locale;

/** The kinds of input that a node drops and counts. */
public enum Refusal {
    /** The input does not parse, or lacks a required part. */
    MALFORMED,
    /** The input exceeds a size limit. */
    OVERSIZED,
    /**
     * A signature or an identity does not verify, or a message is not bound to the TLS certificate
     * of its connection.
     */
    FORGED,
    /** The input is genuine, but its sender has no right to send it or to ask for it. */
    FORBIDDEN,
    /** The input is a block that does not verify. */
    BAD_BLOCK,
    /** The node had no room for the input. */
    OVERFLOW;

    /** Returns this kind's name in metrics and in status reports. */
    public String key() {
        return name().toLowerCase(Locale.ROOT);
    }
}
