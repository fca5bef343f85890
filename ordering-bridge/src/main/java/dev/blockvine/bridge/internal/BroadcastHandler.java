package dev.blockvine.bridge.internal;

import com.google.protobuf.ByteString;
import java.util.function.Consumer;

/**
 * Accepts or refuses the envelopes (signed transactions) that clients send by Broadcast. This takes two steps. First
 * come checks, which may run in parallel. Then the envelopes are submitted in the order in which the client sent them.
 */
public interface BroadcastHandler {
    /** Checks an envelope, and runs exactly one of the callbacks, at once or later. */
    void check(ByteString envelope, Consumer<Submission> onPassed, Consumer<StatusException> onRefused);

    /** An envelope that has passed its checks. */
    interface Submission {
        /**
         * Queues the envelope for ordering, and then runs {@code onQueued}. On an orderer whose queue is full, that
         * happens only once there is room. On a peer, it happens once enough orderers have accepted the envelope.
         * {@code onRefused} runs instead if the envelope is refused after all, for example because the channel has
         * changed since the checks.
         */
        void submit(Runnable onQueued, Consumer<StatusException> onRefused);
    }
}
