package dev.blockvine.runtime.internal.live;

import io.grpc.Context;
import io.grpc.Metadata;
import io.grpc.ServerBuilder;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * A gRPC server that the user builds, starts and stops, and that outlives the node. So the node has to end its own
 * calls there when it closes, and to refuse later ones. Thread-safe.
 */
final class ExternalServer implements ServerInterceptor {
    private static final Status CLOSED = Status.UNAVAILABLE.withDescription("this node has been closed");

    private final ServerBuilder<?> builder;
    private final Set<ServerCall<?, ?>> open = new HashSet<>();
    private boolean closed;

    ExternalServer(ServerBuilder<?> builder) {
        this.builder = builder;
    }

    ServerBuilder<?> builder() {
        return builder;
    }

    @Override
    public synchronized <Q, A> ServerCall.Listener<Q> interceptCall(
            ServerCall<Q, A> call, Metadata headers, ServerCallHandler<Q, A> next) {
        if (closed) {
            call.close(CLOSED, new Metadata());
            return new ServerCall.Listener<>() {};
        }
        open.add(call);
        // gRPC cancels the call's context whenever the call ends, even if it ends normally.
        Context.current().addListener(ended -> forget(call), Runnable::run);
        return next.startCall(call, headers);
    }

    private synchronized void forget(ServerCall<?, ?> call) {
        open.remove(call);
    }

    /** Ends the node's open calls, and refuses later ones. It is called once the loop has stopped. */
    synchronized void close() {
        closed = true;
        for (ServerCall<?, ?> call : List.copyOf(open)) {
            try {
                call.close(CLOSED, new Metadata());
            } catch (IllegalStateException endedByTheNode) {
                // The node has already closed this call, so the client gets the status of that
                // earlier close.
            }
        }
        open.clear();
    }
}
