package dev.blockvine.bridge.internal;

import com.google.protobuf.ByteString;
import java.util.function.Consumer;

/** Decides on broadcast envelopes in two steps: checks that may run in parallel, then submission in the client's order. */
public interface BroadcastHandler {
    /** Runs exactly one of the callbacks, at once or later. */
    void check(ByteString envelope, Consumer<Submission> onPassed, Consumer<StatusException> onRefused);

    /** An envelope that has passed its checks. */
    interface Submission {
        /** Queues the envelope, which waits while the queue is full. It can still be refused if the channel has changed. */
        void submit(Runnable onQueued, Consumer<StatusException> onRefused);
    }
}
