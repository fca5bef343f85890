package dev.blockvine.runtime.internal;

import com.google.protobuf.ByteString;
import java.security.cert.X509Certificate;
import java.util.Optional;

/** A stream that was dialled in a {@link Scope}, and whose listener therefore runs as that scope's code. */
final class ScopedStream implements MessageStream {
    private final Scope scope;
    private final MessageStream stream;

    ScopedStream(Scope scope, MessageStream stream) {
        this.scope = scope;
        this.stream = stream;
    }

    @Override
    public void start(Listener listener) {
        stream.start(scope.guard(stream, listener));
    }

    @Override
    public void send(ByteString message) {
        stream.send(message);
    }

    @Override
    public boolean isWritable() {
        return stream.isWritable();
    }

    @Override
    public void setReading(boolean reading) {
        stream.setReading(reading);
    }

    @Override
    public long bytesArrived() {
        return stream.bytesArrived();
    }

    @Override
    public void admit() {
        stream.admit();
    }

    @Override
    public void expectTransactions() {
        stream.expectTransactions();
    }

    @Override
    public void finish() {
        stream.finish();
    }

    @Override
    public void abort() {
        stream.abort();
    }

    @Override
    public ByteString remoteCertificateHash() {
        return stream.remoteCertificateHash();
    }

    @Override
    public Optional<X509Certificate> remoteCertificate() {
        return stream.remoteCertificate();
    }

    @Override
    public String remoteAddress() {
        return stream.remoteAddress();
    }

    /**
     * Hands a stream's events to a listener while the scope is open. Once the scope has closed, the
     * next event aborts the stream.
     */
    record ScopedListener(Scope scope, MessageStream stream, Listener listener) implements Listener {
        @Override
        public void onMessage(ByteString message) {
            deliver(() -> listener.onMessage(message));
        }

        @Override
        public void onWritable() {
            deliver(listener::onWritable);
        }

        @Override
        public void onEndOfInput() {
            deliver(listener::onEndOfInput);
        }

        @Override
        public void onClosed(String cause) {
            scope.run(() -> listener.onClosed(cause));
        }

        private void deliver(Runnable event) {
            scope.run(event);
            if (scope.isClosed()) {
                stream.abort();
            }
        }
    }
}
