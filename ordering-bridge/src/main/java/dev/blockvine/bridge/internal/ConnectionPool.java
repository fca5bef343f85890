package dev.blockvine.bridge.internal;

import static java.time.Duration.ofMinutes;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.trust.internal.OrderingConfig;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Makes short calls to other nodes, and shares one connection to each node among them.
 *
 * <p>If a call ends unanswered, its connection is not used for new calls, because gRPC can wait minutes before it
 * redials a failed connection. That connection is closed when its last call ends, and the next call dials a new one.
 */
public final class ConnectionPool {
    private static final Duration IDLE_LIMIT = ofMinutes(10);

    private final NodeRuntime runtime;
    private final Map<OrderingConfig.Address, PooledConnection> connections;

    /** The scope in which the callbacks of {@link #ask} run, or null if they run directly on the node's loop. */
    private final @Nullable Scope scope;

    public ConnectionPool(NodeRuntime runtime) {
        this(runtime, new HashMap<>(), null);
    }

    private ConnectionPool(
            NodeRuntime runtime, Map<OrderingConfig.Address, PooledConnection> connections, @Nullable Scope scope) {
        this.runtime = runtime;
        this.connections = connections;
        this.scope = scope;
    }

    /**
     * Returns a pool that shares this pool's connections, but runs the callbacks of {@link #ask} in {@code scope}. An
     * exception in a callback then goes to that scope's owner.
     */
    public ConnectionPool in(Scope scope) {
        return new ConnectionPool(runtime, connections, scope);
    }

    private <T> void tell(Consumer<T> callback, T outcome) {
        (scope == null ? callback : scope.guard(callback)).accept(outcome);
    }

    /**
     * Opens a call. The caller must start it, and must close it unless the listener's {@code onClosed} has already run.
     */
    Call open(OrderingConfig.Address address, String method) {
        runtime.loop().checkOnLoop();
        return new Call(connections.computeIfAbsent(address, PooledConnection::new), method);
    }

    /**
     * Sends one request, and runs exactly one of the callbacks: with the first answer, or with the cause of the
     * failure.
     */
    public void ask(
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
                tell(onFailure, "no answer within " + Durations.format(timeout));
            }
        });
        deadline.set(timeout);
        call.start(new MessageStream.Listener() {
            private boolean hasAnswer;

            /**
             * Reports the first answer, and lets the call end by itself, because Fabric logs a warning for a cancelled
             * call.
             */
            @Override
            public void onMessage(ByteString answer) {
                if (!hasAnswer) {
                    hasAnswer = true;
                    tell(onAnswer, answer);
                }
            }

            @Override
            public void onClosed(String cause) {
                deadline.clear();
                if (!hasAnswer) {
                    tell(onFailure, cause);
                }
            }
        });
        call.stream.send(request);
        call.stream.finish();
    }

    /** One call on a shared connection. */
    static final class Call {
        private final PooledConnection pooled;
        private final MessageStream stream;
        private boolean answered;
        private boolean closed;

        private Call(PooledConnection pooled, String method) {
            this.pooled = pooled;
            this.stream = pooled.connection.open(method);
            pooled.calls++;
            pooled.idle.clear();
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
                pooled.release(answered);
            }
        }
    }

    private final class PooledConnection {
        private final OrderingConfig.Address address;
        private final Network.Connection connection;
        private final ResettableTimer idle = new ResettableTimer(runtime.loop(), this::close);
        private int calls;

        PooledConnection(OrderingConfig.Address address) {
            this.address = address;
            this.connection = runtime.network().connect(address.endpoint(), address.tlsAuthorities());
        }

        void release(boolean worked) {
            Invariants.check(calls > 0, "a connection's count of calls never goes negative");
            if (!worked) {
                connections.remove(address, this);
            }
            if (--calls == 0) {
                idle.set(connections.get(address) == this ? IDLE_LIMIT : Duration.ZERO);
            }
        }

        private void close() {
            Invariants.check(calls == 0, "a connection is closed only after its last call");
            connections.remove(address, this);
            connection.close();
        }
    }
}
