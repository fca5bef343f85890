package dev.blockvine.runtime.internal;

import static java.time.Duration.ofSeconds;

import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;

/**
 * Limits the number, rate, duration and message sizes of a node's incoming calls, until each caller is authenticated
 * and its call is {@linkplain MessageStream#admit admitted}.
 */
public final class PreAuthLimits {
    public static final int MAX_CALLS = 2048;
    public static final int CALLS_PER_SECOND = 500;
    public static final Duration TIMEOUT = ofSeconds(30);

    /**
     * The size limit for a message from an unauthenticated caller. The limit is somewhat above the
     * largest valid handshake or request. A request that is only slightly too large therefore
     * reaches the service, which can say what is wrong with it.
     */
    public static final int MAX_MESSAGE_BYTES = 80 << 10;

    /**
     * The size limit for a transaction from an unauthenticated caller. The limit is somewhat above
     * the largest transaction that Fabric's sample channel accepts.
     */
    public static final int MAX_TRANSACTION_BYTES = 11 << 20;

    /**
     * The first this many bytes of each message do not count against {@link #SHARED_BYTES}, the
     * limit on all unauthenticated callers together. Any usual handshake is smaller, and so gets in
     * even when other callers have used up that limit.
     */
    private static final int FREE_BYTES = 8 << 10;

    private static final int SHARED_BYTES = 24 << 20;

    private final EventLoop loop;
    private final Refusals refusals;
    private final UnauthenticatedPool<PendingCall> unauthenticated =
            new UnauthenticatedPool<>(MAX_CALLS, CALLS_PER_SECOND);
    private final AtomicLong sharedBytes = new AtomicLong();

    public PreAuthLimits(EventLoop loop, Refusals refusals) {
        this.loop = loop;
        this.refusals = refusals;
    }

    /** One incoming call, from its first byte until it is admitted or ends. */
    public final class PendingCall {
        private final ResettableTimer deadline = new ResettableTimer(
                loop, () -> expel("it did not prove its identity within " + Durations.format(TIMEOUT)));
        private String address = "";
        private Consumer<String> onExpelled = why -> {};
        private volatile boolean isPending = true;
        private volatile int maxBytes = MAX_MESSAGE_BYTES;
        private long heldBytes;

        /**
         * Registers the call, and starts its timeout. Returns false if the call has been refused.
         *
         * @param onExpelled ends the call, and is given the reason
         */
        public boolean begin(String address, Consumer<String> onExpelled) {
            this.address = address;
            this.onExpelled = onExpelled;
            if (!unauthenticated.mayEnter(address, loop.nanos())) {
                expel("its address makes more than " + CALLS_PER_SECOND + " calls a second that prove no identity");
                return false;
            }
            deadline.set(TIMEOUT);
            unauthenticated
                    .enter(address, this)
                    .ifPresent(oldest ->
                            oldest.expel(MAX_CALLS + " calls have yet to prove an identity, and it is the oldest"));
            return true;
        }

        /** Returns true until the call is admitted or ends. Thread-safe. */
        public boolean isUnauthenticated() {
            return isPending;
        }

        /**
         * Records that {@code bytes} of the current message have arrived and are held in memory.
         * Pass zero once the message is complete. Returns the reason to end the call if a limit is
         * exceeded. Thread-safe.
         */
        public synchronized Optional<String> hold(long bytes) {
            long held = isPending ? Math.max(0, bytes - FREE_BYTES) : 0;
            long total = sharedBytes.addAndGet(held - heldBytes);
            heldBytes = held;
            if (held > 0 && bytes > maxBytes) {
                return Optional.of(
                        "a message has more than " + maxBytes + " bytes, and its sender has proved no identity"
                                + (maxBytes == MAX_MESSAGE_BYTES
                                        ? ""
                                        : ". Have this node require client certificates, or send a small transaction first"));
            }
            return held > 0 && total > SHARED_BYTES
                    ? Optional.of(
                            "senders that have proved no identity hold " + SHARED_BYTES + " bytes here. Try again")
                    : Optional.empty();
        }

        /**
         * Widens the limits as {@link MessageStream#expectTransactions} describes, for a client without a checked
         * certificate.
         */
        public void allowTransactions() {
            deadline.clear();
            maxBytes = MAX_TRANSACTION_BYTES;
        }

        public void admit() {
            unauthenticated.admit(address, this);
            end();
        }

        public void end() {
            unauthenticated.leave(address, this);
            deadline.clear();
            isPending = false;
            hold(0);
        }

        private void expel(String why) {
            refusals.add(Refusal.OVERFLOW, "a call", address, why);
            onExpelled.accept(why);
            end();
        }
    }
}
