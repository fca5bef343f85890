package dev.blockvine.testkit.internal.chaos;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.EnvelopeDraft;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.jspecify.annotations.Nullable;

/** One gRPC call of the test's client. Its methods and callbacks run on the scenario's thread. */
final class ClientCall {
    private final ClusterBackend backend;
    private Network.@Nullable Connection connection;
    private @Nullable MessageStream stream;
    private boolean closed;

    ClientCall(
            ClusterBackend backend, NodeHandle to, String method, Consumer<ByteString> onMessage, Runnable onClosed) {
        this.backend = backend;
        backend.client().loop().execute(() -> {
            connection = backend.client()
                    .network()
                    .connect(
                            to.address(),
                            ChannelConfig.tlsAuthoritiesOf(
                                    Stream.of(backend.origin().config())));
            stream = connection.open(method);
            stream.start(new MessageStream.Listener() {
                @Override
                public void onMessage(ByteString message) {
                    whileOpen(() -> onMessage.accept(message));
                }

                @Override
                public void onClosed(String cause) {
                    whileOpen(() -> {
                        close();
                        onClosed.run();
                    });
                }
            });
        });
    }

    static ByteString sign(ClusterBackend backend, HeaderType type, ByteString data) {
        return EnvelopeDraft.of(backend.user(), type, ClusterBackend.CHANNEL, data, backend.client())
                .sign();
    }

    void send(ByteString message) {
        backend.client().loop().execute(() -> requireNonNull(stream).send(message));
    }

    void close() {
        closed = true;
        backend.client().loop().execute(() -> requireNonNull(connection).close());
    }

    private void whileOpen(Runnable event) {
        backend.post(() -> {
            if (!closed) {
                event.run();
            }
        });
    }
}
