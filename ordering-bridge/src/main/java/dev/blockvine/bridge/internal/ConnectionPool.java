package dev.blockvine.bridge.internal;

import static java.time.Duration.ofMinutes;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.trust.internal.OrderingConfig;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;

/**
 * Short calls to other nodes, over one connection to each. A connection on which a call has gone unanswered gets no more,
 * since gRPC would wait minutes before it dialled again, and is closed after its last.
 */
public final class ConnectionPool {
    private static final Duration IDLE_LIMIT = ofMinutes(10);

    private final NodeRuntime runtime;
    private final Map<OrderingConfig.Address, Shared> connections = new HashMap<>();

    public ConnectionPool(NodeRuntime runtime) {
        this.runtime = runtime;
    }

    /** The caller starts the call, and closes it unless the listener has heard of its end. */
    Call open(OrderingConfig.Address address, String method) {
        return new Call(connections.computeIfAbsent(address, Shared::new), method);
    }

    /** Sends one message, and runs exactly one of the callbacks. */
    void ask(
            OrderingConfig.Address address,
            String method,
            ByteString request,
            Duration timeout,
            Consumer<ByteString> onAnswer,
            Consumer<String> onFailure) {
        Call call = open(address, method);
        ResettableTimer deadline = new ResettableTimer(runtime.loop(), () -> {
            call.close();
            if (!call.answered) {
                onFailure.accept("no answer within " + Durations.format(timeout));
            }
        });
        deadline.set(timeout);
        call.start(new MessageStream.Listener() {
            private boolean told;

            /** The call is left to end by itself: Fabric logs a warning for one that is cancelled. */
            @Override
            public void onMessage(ByteString answer) {
                if (!told) {
                    told = true;
                    onAnswer.accept(answer);
                }
            }

            @Override
            public void onClosed(String cause) {
                deadline.clear();
                if (!told) {
                    onFailure.accept(cause);
                }
            }
        });
        call.stream.send(request);
        call.stream.finish();
    }

    /** One call on a shared connection. */
    static final class Call {
        private final Shared shared;
        private final MessageStream stream;
        private boolean answered;
        private boolean closed;

        private Call(Shared shared, String method) {
            this.shared = shared;
            this.stream = shared.connection.open(method);
            shared.calls++;
            shared.idle.clear();
        }

        MessageStream stream() {
            return stream;
        }

        void start(MessageStream.Listener listener) {
            stream.start(new MessageStream.Listener() {
                @Override
                public void onMessage(ByteString message) {
                    answered = true;
                    listener.onMessage(message);
                }

                @Override
                public void onWritable() {
                    listener.onWritable();
                }

                @Override
                public void onClosed(String cause) {
                    close();
                    listener.onClosed(cause);
                }
            });
        }

        void close() {
            if (!closed) {
                closed = true;
                stream.abort();
                shared.release(answered);
            }
        }
    }

    private final class Shared {
        private final OrderingConfig.Address address;
        private final Network.Connection connection;
        private final ResettableTimer idle = new ResettableTimer(runtime.loop(), this::close);
        private int calls;

        Shared(OrderingConfig.Address address) {
            this.address = address;
            this.connection = runtime.network().connect(address.endpoint(), address.tlsAuthorities());
        }

        void release(boolean worked) {
            if (!worked) {
                connections.remove(address, this);
            }
            if (--calls == 0) {
                idle.set(connections.get(address) == this ? IDLE_LIMIT : Duration.ZERO);
            }
        }

        private void close() {
            connections.remove(address, this);
            connection.close();
        }
    }
}
