package dev.blockvine.node.internal.embedded;

import com.google.protobuf.ByteString;
import dev.blockvine.node.BlockvineException;
import dev.blockvine.node.Signer;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.Workers;
import dev.blockvine.trust.internal.crypto.LowS;
import java.security.PublicKey;
import java.util.Optional;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Adapts a user's {@link Signer}. A node can do nothing without signing, so once the node has started, a failed call to
 * the signer is repeated until a call succeeds or the node closes. Thread-safe.
 */
final class SignerAdapter implements UnaryOperator<ByteString> {
    private static final Logger log = LoggerFactory.getLogger(SignerAdapter.class);
    private static final long RETRY_MILLIS = 200;

    private final Signer signer;
    private final PublicKey publicKey;
    private final CountDownLatch closed = new CountDownLatch(1);
    private volatile boolean started;
    private volatile @Nullable String fault;

    SignerAdapter(Signer signer, PublicKey publicKey) {
        this.signer = signer;
        this.publicKey = publicKey;
    }

    /** Records that the node has started. Before that, a failure to sign is thrown instead of retried. */
    void markStarted() {
        started = true;
    }

    void close() {
        closed.countDown();
    }

    Optional<String> warning() {
        return Optional.ofNullable(fault);
    }

    @Override
    public ByteString apply(ByteString message) {
        try {
            do {
                try {
                    ByteString signature = LowS.fit(publicKey, ByteString.copyFrom(signer.sign(message.toByteArray())));
                    fault = null;
                    return signature;
                } catch (Exception | Error e) {
                    report(Workers.asException(e));
                }
            } while (!closed.await(RETRY_MILLIS, TimeUnit.MILLISECONDS));
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        // The node is closing and its loop has stopped, so this empty signature is never sent.
        return ByteString.EMPTY;
    }

    private void report(Exception failure) {
        String why = "signer fails: " + Text.safe(Text.cause(failure));
        if (!started) {
            throw new BlockvineException("The " + why, failure);
        }
        if (fault == null) {
            log.error("The {}. This node waits until it works again.", why, failure);
        }
        fault = "the " + why;
    }
}
