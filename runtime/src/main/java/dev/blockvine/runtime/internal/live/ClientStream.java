package dev.blockvine.runtime.internal.live;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.EventLoop;
import io.grpc.Attributes;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.ClientStreamTracer;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.Function;

/** The calling side of a gRPC call. */
final class ClientStream extends GrpcStream {
    private final ClientCall<ByteString, ByteString> call;
    private final Endpoint address;
    private final Consumer<Status> onStatus;
    private final Function<Throwable, String> explain;
    private final AtomicLong arrivedBytes = new AtomicLong();
    private boolean finished;

    /** @param explain puts a failure of the connection into words */
    ClientStream(
            EventLoop loop,
            Function<CallOptions, ClientCall<ByteString, ByteString>> newCall,
            Endpoint address,
            DecompressionBudget.Meter meter,
            Function<Throwable, String> explain,
            Consumer<Status> onStatus) {
        super(loop, meter);
        this.explain = explain;
        this.call = newCall.apply(CallOptions.DEFAULT.withStreamTracerFactory(new ByteCounter(meter)));
        this.address = address;
        this.onStatus = onStatus;
    }

    @Override
    public void start(Listener listener) {
        call.start(
                new ClientCall.Listener<>() {
                    @Override
                    public void onMessage(ByteString message) {
                        received(message);
                    }

                    @Override
                    public void onReady() {
                        becameWritable();
                    }

                    @Override
                    public void onClose(Status status, Metadata trailers) {
                        // A message that inflates beyond the limit cancels the call, with the true status as the cause.
                        onStatus.accept(
                                status.getCause() instanceof StatusRuntimeException inner ? inner.getStatus() : status);
                        if (status.isOk()) {
                            completed();
                        } else {
                            failed(describe(status));
                        }
                    }
                },
                new Metadata());
        super.start(listener);
    }

    @Override
    public boolean isWritable() {
        return !isEnded() && call.isReady();
    }

    @Override
    public long bytesArrived() {
        return arrivedBytes.get();
    }

    @Override
    public void finish() {
        if (!isEnded() && !finished) {
            finished = true;
            call.halfClose();
        }
    }

    @Override
    public String remoteAddress() {
        return address.toString();
    }

    /** Does nothing, as only the serving side limits unauthenticated callers. */
    @Override
    public void admit() {}

    @Override
    public void expectTransactions() {}

    @Override
    boolean isUnauthenticated() {
        return false;
    }

    @Override
    void requestOne() {
        call.request(1);
    }

    @Override
    void write(ByteString message) {
        if (!finished) {
            call.sendMessage(message);
        }
    }

    @Override
    void cancel() {
        call.cancel("closed", null);
    }

    @Override
    Attributes attributes() {
        return call.getAttributes();
    }

    /**
     * Counts arriving bytes. This has to be a stream tracer, because gRPC reports the bytes of an
     * incomplete message to nothing else.
     */
    private final class ByteCounter extends ClientStreamTracer.Factory {
        private final DecompressionBudget.Meter meter;

        ByteCounter(DecompressionBudget.Meter meter) {
            this.meter = meter;
        }

        @Override
        public ClientStreamTracer newClientStreamTracer(ClientStreamTracer.StreamInfo info, Metadata headers) {
            return new ClientStreamTracer() {
                @Override
                public void inboundWireSize(long bytes) {
                    arrivedBytes.addAndGet(bytes);
                    meter.onWireBytes(bytes);
                }

                @Override
                public void inboundMessage(int sequence) {
                    meter.onNextMessage();
                }

                @Override
                public void inboundUncompressedSize(long bytes) {
                    meter.onInflatedBytes(bytes);
                }
            };
        }
    }

    private String describe(Status status) {
        Throwable cause = status.getCause();
        if (cause != null) {
            return explain.apply(cause);
        }
        return status.getCode() + (status.getDescription() == null ? "" : ": " + status.getDescription());
    }
}
