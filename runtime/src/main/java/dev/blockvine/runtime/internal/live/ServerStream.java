package dev.blockvine.runtime.internal.live;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.EventLoop;
import io.grpc.Attributes;
import io.grpc.Grpc;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.Status;
import java.net.InetSocketAddress;

/** The serving side of a gRPC call. */
final class ServerStream extends GrpcStream {
    private final ServerCall<ByteString, ByteString> call;
    private boolean sentHeaders;

    ServerStream(EventLoop loop, ServerCall<ByteString, ByteString> call) {
        super(loop);
        this.call = call;
    }

    ServerCall.Listener<ByteString> callListener() {
        return new ServerCall.Listener<>() {
            @Override
            public void onMessage(ByteString message) {
                received(message);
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

            /** Also follows an error with which gRPC itself closed the call. */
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
    public void finish() {
        if (end()) {
            call.close(Status.OK, new Metadata());
        }
    }

    @Override
    public String remoteAddress() {
        return addressOf(attributes());
    }

    static String addressOf(Attributes attributes) {
        return attributes.get(Grpc.TRANSPORT_ATTR_REMOTE_ADDR) instanceof InetSocketAddress address
                ? new Endpoint(address.getHostString(), address.getPort()).toString()
                : "an unknown address";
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
