package dev.blockvine.runtime.internal.live;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.EventLoop;
import io.grpc.Attributes;
import io.grpc.ClientCall;
import io.grpc.Grpc;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A call that may be made once more on another connection, if the first connection fails before anything was sent. It
 * is used on the loop, except for {@link #request}.
 */
final class RetryableCall extends ClientCall<ByteString, ByteString> {
    private final EventLoop loop;
    private final Predicate<Status> deservesSecond;
    private final Supplier<ClientCall<ByteString, ByteString>> second;
    /**
     * The operations that were made on the first call, kept for replaying on the second. The list
     * is null once the first call has connected or been given up.
     */
    private volatile @Nullable List<Consumer<ClientCall<ByteString, ByteString>>> steps = new ArrayList<>();

    private volatile ClientCall<ByteString, ByteString> call;

    RetryableCall(
            EventLoop loop,
            ClientCall<ByteString, ByteString> first,
            Predicate<Status> deservesSecond,
            Supplier<ClientCall<ByteString, ByteString>> second) {
        this.loop = loop;
        this.call = first;
        this.deservesSecond = deservesSecond;
        this.second = second;
    }

    @Override
    public void start(Listener<ByteString> listener, Metadata headers) {
        call.start(
                new Listener<>() {
                    @Override
                    public void onMessage(ByteString message) {
                        steps = null;
                        listener.onMessage(message);
                    }

                    @Override
                    public void onReady() {
                        steps = null;
                        listener.onReady();
                    }

                    @Override
                    public void onClose(Status status, Metadata trailers) {
                        if (steps != null && deservesSecond.test(status)) {
                            loop.execute(() -> tryAgain(listener, status, trailers));
                        } else {
                            steps = null;
                            listener.onClose(status, trailers);
                        }
                    }
                },
                headers);
    }

    private void tryAgain(Listener<ByteString> listener, Status status, Metadata trailers) {
        List<Consumer<ClientCall<ByteString, ByteString>>> earlier = steps;
        steps = null;
        if (earlier == null || call.getAttributes().get(Grpc.TRANSPORT_ATTR_REMOTE_ADDR) != null) {
            listener.onClose(status, trailers);
            return;
        }
        ClientCall<ByteString, ByteString> next = second.get();
        call = next;
        next.start(listener, new Metadata());
        earlier.forEach(step -> step.accept(next));
    }

    private void take(Consumer<ClientCall<ByteString, ByteString>> step) {
        List<Consumer<ClientCall<ByteString, ByteString>>> earlier = steps;
        if (earlier != null) {
            earlier.add(step);
        }
        step.accept(call);
    }

    /**
     * Asks gRPC for more messages. This is safe off the loop, because other threads call it only
     * after a message has arrived. By then {@link #steps} is null, so nothing is added to that
     * list.
     */
    @Override
    public void request(int messages) {
        take(target -> target.request(messages));
    }

    @Override
    public void sendMessage(ByteString message) {
        take(target -> target.sendMessage(message));
    }

    @Override
    public void halfClose() {
        take(ClientCall::halfClose);
    }

    @Override
    public void cancel(@Nullable String message, @Nullable Throwable cause) {
        steps = null;
        call.cancel(message, cause);
    }

    @Override
    public boolean isReady() {
        return call.isReady();
    }

    @Override
    public Attributes getAttributes() {
        return call.getAttributes();
    }
}
