package dev.blockvine.runtime.internal;

/**
 * Counts the bytes of large messages on a stream as they arrive, so that small control messages are not mistaken for
 * the progress of a transfer.
 */
public final class TransferMeter {
    private static final int LARGE_BYTES = 8 << 10;

    private final MessageStream stream;
    private long ofWholeMessages;
    private long arrivedAtLastMessage;

    public TransferMeter(MessageStream stream) {
        this.stream = stream;
    }

    /** Must be called for each message of the stream. */
    public void onMessage(int size) {
        long arrived = stream.bytesArrived();
        ofWholeMessages += size < LARGE_BYTES ? 0 : arrived - arrivedAtLastMessage;
        arrivedAtLastMessage = arrived;
    }

    /**
     * Returns the bytes of large messages so far. An incomplete message counts too, so the result falls a little when
     * that message turns out to be small.
     */
    public long bytes() {
        return ofWholeMessages + stream.bytesArrived() - arrivedAtLastMessage;
    }
}
