package dev.blockvine.runtime.internal;

import com.google.protobuf.ByteString;
import java.security.cert.X509Certificate;
import java.util.Optional;

/**
 * One side of a gRPC call. Messages arrive whole and in order until the call ends. After the end, every method does
 * nothing.
 */
public interface MessageStream {
    /**
     * If the server does not have the method, the cause that is given to {@link Listener#onClosed}
     * starts with this text.
     */
    String UNKNOWN_METHOD = "UNIMPLEMENTED";

    /**
     * The cause that is given to {@link Listener#onClosed} if the server has ended the call
     * normally.
     */
    String ENDED = "the other side ended the stream";

    /**
     * Sets the listener, and must be called before any other method. The listener is always called in a later task of the loop, never from within a method of the stream.
     */
    void start(Listener listener);

    /**
     * Queues a message. The queue has no limit, so a sender of many or large messages must heed {@link #isWritable()}.
     */
    void send(ByteString message);

    boolean isWritable();

    /**
     * Pauses or resumes reading. While reading is paused, no message is delivered, and flow control soon stops the
     * other side.
     */
    void setReading(boolean reading);

    /** Returns how many bytes have arrived so far, including those of a message that is still incomplete. */
    long bytesArrived();

    /**
     * Marks the client as authenticated and allowed here, which lifts the {@link PreAuthLimits}. It has an effect only
     * on the serving side.
     */
    void admit();

    /**
     * Tells the serving side that this call carries signed transactions, which may be large and may
     * come after long pauses. If the client's TLS certificate was checked, the call is {@linkplain
     * #admit admitted}. Otherwise the call gets a larger size limit and no deadline for
     * authentication. This must be called before the first message.
     */
    void expectTransactions();

    /**
     * Sends the queued messages, and closes the sending direction. On the serving side this ends the call, with no
     * further callback.
     */
    void finish();

    /** Ends the call at once, with no further callback. */
    void abort();

    /**
     * Returns the SHA-256 hash of the other side's TLS certificate, or no bytes if it showed none. The result is valid
     * once a message has arrived.
     */
    ByteString remoteCertificateHash();

    /**
     * Returns the other side's TLS certificate, whose key that side has proved to hold. The result is valid once a
     * message has arrived.
     */
    Optional<X509Certificate> remoteCertificate();

    /** Returns the other side's address, for use in logs. */
    String remoteAddress();

    /** Receives the events of a stream, on the loop. */
    interface Listener {
        void onMessage(ByteString message);

        /** Called when the stream may have become writable. */
        default void onWritable() {}

        /** Called on the serving side when the client has finished sending. */
        default void onEndOfInput() {}

        /** Called when the other side or the network has ended the call. */
        void onClosed(String cause);
    }
}
