package dev.blockvine.runtime.internal;

import com.google.protobuf.ByteString;
import java.security.cert.X509Certificate;
import java.util.Optional;

/**
 * One side of a gRPC call. Messages arrive whole and in order until the call ends. After the end, every method does
 * nothing.
 */
public interface MessageStream {
    /** The start of the cause that a call is closed with if the server does not have the method. */
    String UNKNOWN_METHOD = "UNIMPLEMENTED";

    /** The cause that a call is closed with if the server has served it and ended it normally. */
    String ENDED = "the other side ended the stream";

    /**
     * Sets the listener, and must be called before any other method. No method of the stream calls the listener
     * directly: it is called in later tasks of the loop.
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
     * Prepares a served call whose messages are signed transactions, which may be large or long in coming. A client
     * whose TLS certificate was checked is admitted, and any other client gets wider limits. It must be called before
     * the first message.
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
