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

/** A call of the test's client, seen from the story's thread. */
final class ClientCall {
    private final ClusterBackend stage;
    private Network.@Nullable Connection connection;
    private @Nullable MessageStream stream;
    private boolean closed;

    ClientCall(ClusterBackend stage, NodeHandle to, String method, Consumer<ByteString> onMessage, Runnable onClosed) {
        this.stage = stage;
        stage.client().loop().execute(() -> {
            connection = stage.client()
                    .network()
                    .connect(
                            to.address(),
                            ChannelConfig.tlsAuthoritiesOf(
                                    Stream.of(stage.origin().config())));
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

    static ByteString sign(ClusterBackend stage, HeaderType type, ByteString data) {
        return EnvelopeDraft.of(stage.user(), type, ClusterBackend.CHANNEL, data, stage.client())
                .sign();
    }

    void send(ByteString message) {
        stage.client().loop().execute(() -> requireNonNull(stream).send(message));
    }

    void close() {
        closed = true;
        stage.client().loop().execute(() -> requireNonNull(connection).close());
    }

    private void whileOpen(Runnable event) {
        stage.post(() -> {
            if (!closed) {
                event.run();
            }
        });
    }
}
