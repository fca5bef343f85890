package dev.blockvine.runtime.internal.live;

import dev.blockvine.runtime.internal.Workers;
import io.grpc.Status;
import org.jspecify.annotations.Nullable;

/**
 * A node's budget for the bytes by which compressed messages grow when they are inflated. Without it, a sender could fill the node's memory by sending only a few bytes. One message at a time may exceed the budget, so that a message of any
 * size can get through. Thread-safe.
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

    /** The part of the budget that one message holds. */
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

        /** Returns the message's bytes to the budget. A second call does nothing. */
        void release() {
            synchronized (DecompressionBudget.this) {
                used -= bytes;
                bytes = 0;
                if (equals(beyondLimit)) {
                    beyondLimit = null;
                }
            }
        }

        /**
         * Releases the charge from a job on the CPU workers. That job queues behind any jobs that
         * check the message, so the message stays charged while they wait. Called on the loop.
         */
        void releaseAfterChecks() {
            cpu.submit(() -> this, Charge::release);
        }
    }

    /** Charges the budget for the messages of one call as gRPC reads them, one at a time. */
    final class Meter {
        private long gained;
        private @Nullable Charge charge;

        synchronized void onNextMessage() {
            gained = 0;
        }

        synchronized void onWireBytes(long bytes) {
            gained -= bytes;
        }

        /**
         * Throws if the budget has no room for the inflated bytes. gRPC then ends the call with the exception's status.
         */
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

        /**
         * Hands over the charge of the message that has just been read, or returns null if that message has not grown.
         */
        synchronized @Nullable Charge take() {
            Charge taken = charge;
            charge = null;
            return taken;
        }

        /** Releases the charge of a message that will never be complete. */
        void discard() {
            Charge taken = take();
            if (taken != null) {
                taken.release();
            }
        }
    }
}
