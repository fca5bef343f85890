package dev.blockvine.node;

/** A node cannot do what was asked. The message names the cause and, where there is one, the remedy. */
public final class BlockvineException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    /** Makes one without a cause. */
    public BlockvineException(String message) {
        super(message);
    }

    /** Makes one for a failure of something else. */
    public BlockvineException(String message, Throwable cause) {
        super(message, cause);
    }
}
