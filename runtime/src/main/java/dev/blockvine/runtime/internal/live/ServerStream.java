package dev.blockvine.runtime.internal.live;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.PreAuthLimits;
import io.grpc.Attributes;
import io.grpc.Grpc;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.Status;
import java.util.function.Consumer;

/** The serving side of a gRPC call. */
final class ServerStream extends GrpcStream {
    private final EventLoop loop;
    private final ServerCall<InboundMessage, ByteString> call;
    private final ConnectionGate gate;
    private final boolean checksCertificates;
    private final CallTracer tracer = CallTracer.current();
    private final PreAuthLimits.PendingCall pendingCall = tracer.pendingCall();
    private boolean sentHeaders;

    /** @param checksCertificates true if the listener accepts only clients with a trusted TLS certificate */
    ServerStream(
            EventLoop loop,
            ServerCall<InboundMessage, ByteString> call,
            ConnectionGate gate,
            boolean checksCertificates) {
        super(loop, CallTracer.current().meter());
        this.loop = loop;
        this.call = call;
        this.gate = gate;
        this.checksCertificates = checksCertificates;
    }

    /**
     * Hands the call to its handler, unless the call has already ended or {@link PreAuthLimits}
     * refuses it.
     */
    void begin(Consumer<MessageStream> handler) {
        if (!isEnded()
                && pendingCall.begin(Addresses.host(attributes().get(Grpc.TRANSPORT_ATTR_REMOTE_ADDR)), this::expel)) {
            handler.accept(this);
        }
    }

    private void expel(String why) {
        refuse(Status.UNAVAILABLE.withDescription(why));
    }

    private void refuse(Status status) {
        if (!isEnded()) {
            call.close(status, new Metadata());
            closeNow(String.valueOf(status.getDescription()));
        }
    }

    @Override
    public void admit() {
        if (pendingCall.isUnauthenticated()) {
            pendingCall.admit();
            gate.admit(attributes());
        }
    }

    @Override
    public void expectTransactions() {
        if (checksCertificates) {
            admit();
        } else {
            pendingCall.allowTransactions();
        }
    }

    @Override
    boolean isUnauthenticated() {
        return pendingCall.isUnauthenticated();
    }

    @Override
    boolean end() {
        pendingCall.end();
        return super.end();
    }

    ServerCall.Listener<InboundMessage> callListener() {
        return new ServerCall.Listener<>() {
            @Override
            public void onMessage(InboundMessage inbound) {
                if (!inbound.status().isOk()) {
                    tracer.meter().discard();
                    loop.execute(() -> refuse(inbound.status()));
                    return;
                }
                if (pendingCall.isUnauthenticated()) {
                    pendingCall.hold(0);
                }
                received(inbound.message());
            }

            @Override
            public void onReady() {
                becameWritable();
            }

            @Override
            public void onHalfClose() {
                inputEnded();
            }

            @Override
            public void onCancel() {
                failed("the client went away");
            }

            /** gRPC also calls this after it has closed the call itself with an error. */
            @Override
            public void onComplete() {
                failed("the call was closed");
            }
        };
    }

    @Override
    public boolean isWritable() {
        return !isEnded() && call.isReady();
    }

    @Override
    public long bytesArrived() {
        return tracer.totalBytes();
    }

    @Override
    public void finish() {
        if (end()) {
            call.close(Status.OK, new Metadata());
        }
    }

    @Override
    public String remoteAddress() {
        return Addresses.client(attributes());
    }

    @Override
    void requestOne() {
        call.request(1);
    }

    @Override
    void write(ByteString message) {
        if (!sentHeaders) {
            sentHeaders = true;
            call.sendHeaders(new Metadata());
        }
        call.sendMessage(message);
    }

    @Override
    void cancel() {
        call.close(Status.CANCELLED.withDescription("the server closed the stream"), new Metadata());
    }

    @Override
    Attributes attributes() {
        return call.getAttributes();
    }
}
