package dev.blockvine.bridge.internal;

import com.google.protobuf.ByteString;
import java.util.function.Consumer;

/**
 * Accepts or refuses broadcast envelopes in two steps. First come checks, which may run in parallel. Then the envelopes
 * are submitted in the order in which the client sent them.
 */
public interface BroadcastHandler {
    /** Checks an envelope, and runs exactly one of the callbacks, at once or later. */
    void check(ByteString envelope, Consumer<Submission> onPassed, Consumer<StatusException> onRefused);

    /** An envelope that has passed its checks. */
    interface Submission {
        /**
         * Queues the envelope for ordering. If the queue is full, {@code onQueued} runs only once there is room. The
         * envelope can still be refused if the channel has changed since the checks.
         */
        void submit(Runnable onQueued, Consumer<StatusException> onRefused);
    }
}
