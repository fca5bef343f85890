package dev.blockvine.runtime.internal.live;

import static java.util.Objects.requireNonNull;

import dev.blockvine.runtime.internal.PreAuthLimits;
import io.grpc.Context;
import io.grpc.ServerStreamTracer;
import io.grpc.Status;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiConsumer;

/**
 * Applies the size limits to an incoming call while its messages are still arriving. This has to be a stream tracer, because gRPC reports an incomplete or oversized message to nothing else.
 */
final class CallTracer extends ServerStreamTracer {
    private static final Context.Key<CallTracer> TRACER = Context.key("tracer");

    private final PreAuthLimits.PendingCall pendingCall;
    private final DecompressionBudget.Meter meter;
    private final BiConsumer<Status, String> onClosed;
    private volatile String from = "a client";
    private final AtomicLong totalBytes = new AtomicLong();
    private long arrivedBytes;
    private long inflatedBytes;

    /** @param onClosed gets the call's status and the client's address */
    CallTracer(
            PreAuthLimits.PendingCall pendingCall,
            DecompressionBudget.Meter meter,
            BiConsumer<Status, String> onClosed) {
        this.meter = meter;
        this.pendingCall = pendingCall;
        this.onClosed = onClosed;
    }

    /** Returns the tracer of the call whose handler is running. */
    static CallTracer current() {
        return requireNonNull(TRACER.get());
    }

    PreAuthLimits.PendingCall pendingCall() {
        return pendingCall;
    }

    DecompressionBudget.Meter meter() {
        return meter;
    }

    long totalBytes() {
        return totalBytes.get();
    }

    @Override
    public Context filterContext(Context context) {
        return context.withValue(TRACER, this);
    }

    @Override
    public void serverCallStarted(ServerCallInfo<?, ?> call) {
        from = Addresses.client(call.getAttributes());
    }

    @Override
    public void inboundMessage(int sequence) {
        arrivedBytes = 0;
        inflatedBytes = 0;
        meter.onNextMessage();
    }

    @Override
    public void inboundWireSize(long bytes) {
        arrivedBytes += bytes;
        totalBytes.addAndGet(bytes);
        meter.onWireBytes(bytes);
        hold(arrivedBytes);
    }

    /**
     * Counts decompressed bytes against the limits. gRPC reports them piece by piece, so a message
     * that grows too large is stopped early.
     */
    @Override
    public void inboundUncompressedSize(long bytes) {
        inflatedBytes += bytes;
        hold(Math.max(arrivedBytes, inflatedBytes));
        meter.onInflatedBytes(bytes);
    }

    /** Throws if an unauthenticated caller has sent too much. gRPC then ends the call with the exception's status. */
    private void hold(long bytes) {
        if (pendingCall.isUnauthenticated()) {
            pendingCall.hold(bytes).ifPresent(why -> {
                throw Status.RESOURCE_EXHAUSTED.withDescription(why).asRuntimeException();
            });
        }
    }

    @Override
    public void streamClosed(Status status) {
        onClosed.accept(status, from);
    }
}
