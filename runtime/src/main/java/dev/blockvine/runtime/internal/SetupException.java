package dev.blockvine.runtime.internal;

/**
 * Thrown when a setting, file or address is wrong. The message is one line for the operator, with the cause and the
 * remedy.
 */
public final class SetupException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    public SetupException(String cause, String remedy) {
        super(cause + ". " + remedy + ".");
    }
}
