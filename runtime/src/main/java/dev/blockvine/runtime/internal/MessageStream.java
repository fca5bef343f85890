package dev.blockvine.runtime.internal;

import com.google.protobuf.ByteString;
import java.security.cert.X509Certificate;
import java.util.Optional;

/** One side of a call. Messages arrive whole and in order until it ends. After the end, every method does nothing. */
public interface MessageStream {
    /** How the cause of a call's end begins if the server does not have the method. */
    String UNKNOWN_METHOD = "UNIMPLEMENTED";

    /** The cause of a call's end if the other side has served it and ended it in good order. */
    String ENDED = "the other side ended the stream";

    /** Must come first. No method of the stream calls the listener directly: that happens in later tasks of the loop. */
    void start(Listener listener);

    /** Never refuses, so a sender of many or large messages must heed {@link #isWritable()}. */
    void send(ByteString message);

    boolean isWritable();

    /** While false, no message is delivered, and flow control soon stops the other side. */
    void setReading(boolean reading);

    /** The bytes that have come in so far, with those of a message that is not whole yet. */
    long bytesArrived();

    /** On the serving side, lifts the limits of {@link PreAuthLimits}, as the client has proved an identity that may be here. */
    void admit();

    /**
     * For a call on which each message is its own proof, and may be large or long in coming. A client whose certificate was
     * checked is admitted, and any other gets wider limits. Called before the first message.
     */
    void expectTransactions();

    /** Sends what is queued and no more. On the serving side this ends the call, with no further callback. */
    void finish();

    /** Ends the call at once, with no further callback. */
    void abort();

    /** SHA-256 of the other side's TLS certificate, once a message has arrived; empty if it showed none. */
    ByteString remoteCertificateHash();

    /** The other side's TLS certificate, once a message has arrived. It has proved that it holds the certificate's key. */
    Optional<X509Certificate> remoteCertificate();

    /** For logs. */
    String remoteAddress();

    /** What happens on a stream. */
    interface Listener {
        void onMessage(ByteString message);

        /** The stream may have become writable. */
        default void onWritable() {}

        /** The client has finished sending. Only the serving side hears this. */
        default void onEndOfInput() {}

        /** The other side or the network ended the call. */
        void onClosed(String cause);
    }
}
