package dev.blockvine.runtime.internal.live;

import dev.blockvine.runtime.internal.Workers;
import io.grpc.Status;
import org.jspecify.annotations.Nullable;

/**
 * A node's budget for what compressed messages gain by being inflated, which is memory that their senders have not paid
 * for on the wire. One message at a time may go beyond it, so that any size can get through. Thread-safe.
 */
final class DecompressionBudget {
    private static final long MOST_BYTES = 64 << 20;
    private static final int PARTS_OF_HEAP = 8;

    private final long limit = Math.min(MOST_BYTES, Runtime.getRuntime().maxMemory() / PARTS_OF_HEAP);
    private final Workers cpu;
    private long used;
    private @Nullable Charge beyondLimit;

    DecompressionBudget(Workers cpu) {
        this.cpu = cpu;
    }

    /** What one message has gained. */
    final class Charge {
        private long bytes;

        private boolean growTo(long gained) {
            synchronized (DecompressionBudget.this) {
                if (equals(beyondLimit)) {
                    return true;
                }
                if (used - bytes + gained <= limit) {
                    used += gained - bytes;
                    bytes = gained;
                    return true;
                }
                release();
                if (beyondLimit != null) {
                    return false;
                }
                beyondLimit = this;
                return true;
            }
        }

        /** May be repeated. */
        void release() {
            synchronized (DecompressionBudget.this) {
                used -= bytes;
                bytes = 0;
                if (equals(beyondLimit)) {
                    beyondLimit = null;
                }
            }
        }

        /** Waits for its turn among the workers' jobs, as those before it may be checks of the message. Called on the loop. */
        void releaseAfterChecks() {
            cpu.submit(() -> this, Charge::release);
        }
    }

    /** Follows the messages of one call as gRPC reads them, one at a time. */
    final class Meter {
        private long gained;
        private @Nullable Charge charge;

        synchronized void onNextMessage() {
            gained = 0;
        }

        synchronized void onWireBytes(long bytes) {
            gained -= bytes;
        }

        /** gRPC ends the call with the status that this throws. */
        synchronized void onInflatedBytes(long bytes) {
            gained += bytes;
            if (gained <= 0) {
                return;
            }
            if (charge == null) {
                charge = new Charge();
            }
            if (!charge.growTo(gained)) {
                throw Status.RESOURCE_EXHAUSTED
                        .withDescription("compressed messages fill the " + limit
                                + " bytes that this node has for them. Try again, or send without compression")
                        .asRuntimeException();
            }
        }

        /** Hands over the charge of the message that has just been read; null if that has gained nothing. */
        synchronized @Nullable Charge take() {
            Charge taken = charge;
            charge = null;
            return taken;
        }

        /** Frees what a message holds that will never be whole. */
        void discard() {
            Charge taken = take();
            if (taken != null) {
                taken.release();
            }
        }
    }
}
