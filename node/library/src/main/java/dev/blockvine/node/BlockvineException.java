package dev.blockvine.node;

/** Signals that a node cannot do what was asked. The message names the cause and, where there is one, the remedy. */
public final class BlockvineException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    /** Creates an exception without a cause. */
    public BlockvineException(String message) {
        super(message);
    }

    /** Creates an exception that another failure has caused. */
    public BlockvineException(String message, Throwable cause) {
        super(message, cause);
    }
}
