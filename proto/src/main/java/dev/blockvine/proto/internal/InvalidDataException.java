package dev.blockvine.proto.internal;

/** Reports that data from outside is malformed, forged or not allowed. The message is a clause that says why. */
public final class InvalidDataException extends Exception {
    private static final long serialVersionUID = 1L;

    public InvalidDataException(String reason) {
        // Peers can cause this exception at will, so it skips the cost of a stack trace.
        super(reason, null, false, false);
    }

    public String reason() {
        return String.valueOf(getMessage());
    }
}
