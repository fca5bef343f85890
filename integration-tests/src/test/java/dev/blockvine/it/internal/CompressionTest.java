package dev.blockvine.it.internal;

import static dev.blockvine.localnet.internal.NetworkPlan.HOST;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.Codec;
import io.grpc.Compressor;
import io.grpc.CompressorRegistry;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Server;
import io.grpc.ServerCall;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Tests messages in gzip, from and to a plain gRPC program. The limits count the bytes that a message inflates to. */
class CompressionTest {
    private static final MethodDescriptor<InputStream, InputStream> METHOD = method();

    private final EchoRig rig = new EchoRig();

    @AfterEach
    void close() {
        rig.close();
    }

    private static MethodDescriptor<InputStream, InputStream> method() {
        MethodDescriptor.Marshaller<InputStream> asIs = new MethodDescriptor.Marshaller<>() {
            @Override
            public InputStream stream(InputStream message) {
                return message;
            }

            @Override
            public InputStream parse(InputStream message) {
                return message;
            }
        };
        return MethodDescriptor.newBuilder(asIs, asIs)
                .setFullMethodName(EchoRig.METHOD)
                .setType(MethodDescriptor.MethodType.BIDI_STREAMING)
                .build();
    }

    private static ByteString text(int kibibytes) {
        return ByteString.copyFrom(
                Collections.nCopies(kibibytes, ByteString.copyFromUtf8("0123456789abcdef".repeat(64))));
    }

    /** Returns "echoed" if the same bytes come back, and otherwise the call's status. */
    private static String send(int port, ByteString message, Compressor gzip) {
        CompressorRegistry compressors = CompressorRegistry.newEmptyInstance();
        compressors.register(gzip);
        ManagedChannel channel = NettyChannelBuilder.forAddress(
                        new InetSocketAddress(InetAddress.getLoopbackAddress(), port))
                .usePlaintext()
                .compressorRegistry(compressors)
                .maxInboundMessageSize(Integer.MAX_VALUE)
                .build();
        CompletableFuture<String> outcome = new CompletableFuture<>();
        try {
            ClientCall<InputStream, InputStream> call =
                    channel.newCall(METHOD, CallOptions.DEFAULT.withCompression("gzip"));
            call.start(
                    new ClientCall.Listener<>() {
                        @Override
                        public void onMessage(InputStream answer) {
                            try {
                                outcome.complete(ByteString.readFrom(answer).equals(message) ? "echoed" : "changed");
                            } catch (IOException e) {
                                outcome.completeExceptionally(e);
                            }
                        }

                        @Override
                        public void onClose(Status status, Metadata trailers) {
                            outcome.complete(status.getCode() + ": " + status.getDescription());
                        }
                    },
                    new Metadata());
            call.request(1);
            call.sendMessage(message.newInput());
            return outcome.orTimeout(30, TimeUnit.SECONDS).join();
        } finally {
            channel.shutdownNow();
        }
    }

    private static String send(int port, ByteString message) {
        return send(port, message, new Codec.Gzip());
    }

    @Test
    void aMemberMayCompressUpToTheLimitOfAMessage() throws IOException {
        LiveRuntime server = rig.runtime(null);
        int port = rig.serve(server);
        assertThat(send(port, text(5000))).isEqualTo("echoed");
        assertThat(send(port, text(100 * 1024 + 1))).startsWith("RESOURCE_EXHAUSTED");
        await().until(() -> server.refusals().count(Refusal.OVERSIZED) == 1 && rig.endsAtServer.size() == 2);
    }

    @Test
    void inflatedBytesOfAllCallsShareABudgetUntilTheyAreHandled() throws IOException {
        LiveRuntime server = rig.runtime(null);
        List<MessageStream> busy = new CopyOnWriteArrayList<>();
        int port = NetworkPlan.freePorts(1).get(0);
        server.network().listen(new Endpoint(HOST, port), Map.of(EchoRig.METHOD, stream -> {
            stream.admit();
            stream.start(new MessageStream.Listener() {
                @Override
                public void onMessage(ByteString message) {
                    busy.add(stream);
                    stream.setReading(false);
                    stream.send(ByteString.EMPTY);
                }

                @Override
                public void onClosed(String cause) {
                    rig.endsAtServer.add(cause);
                }
            });
        }));
        ByteString beyondBudget = text(65 * 1024);
        assertThat(send(port, beyondBudget)).isEqualTo("changed");
        // The message still counts against the server's memory budget after the sender has gone, because the listener
        // still holds the message.
        await().until(() -> rig.endsAtServer.size() == 1);
        assertThat(send(port, beyondBudget)).startsWith("RESOURCE_EXHAUSTED").contains("send without compression");
        assertThat(send(port, text(1024))).isEqualTo("changed");
        server.loop().execute(() -> busy.forEach(MessageStream::finish));
        assertThat(send(port, beyondBudget)).isEqualTo("changed");
    }

    @Test
    void anUnauthenticatedCallersLimitsHoldForTheInflatedMessage() throws IOException {
        rig.door = stream -> {};
        LiveRuntime server = rig.runtime(null);
        int port = rig.serve(server);
        assertThat(send(port, text(80))).isEqualTo("echoed");
        assertThat(send(port, text(81))).startsWith("RESOURCE_EXHAUSTED").contains("has proved no identity");
        rig.door = MessageStream::expectTransactions;
        // The refused messages have to release the memory budget that they took, or the last message would not fit.
        for (int i = 0; i < 2; i++) {
            assertThat(send(port, text(11 * 1024 + 1))).contains("require client certificates");
        }
        await().until(() -> server.refusals().count(Refusal.OVERSIZED) == 3 && rig.endsAtServer.size() == 4);
        assertThat(send(port, text(11 * 1024))).isEqualTo("echoed");
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "\u001f\u008b\b\0\0\0\0\0\0\0"})
    void whatIsNoGzipEndsOnlyItsOwnCall(String header) throws IOException {
        int port = rig.serve(rig.runtime(null));
        Compressor hostile = new Compressor() {
            @Override
            public String getMessageEncoding() {
                return "gzip";
            }

            @Override
            public OutputStream compress(OutputStream wire) throws IOException {
                wire.write((header + "\u00ff").getBytes(ISO_8859_1));
                return wire;
            }
        };
        assertThat(send(port, text(1), hostile))
                .matches(header.isEmpty() ? "(INTERNAL|UNKNOWN): .*" : "INTERNAL: a compressed message is broken.*");
        await().until(() -> rig.endsAtServer.size() == 1);
        assertThat(send(port, text(1))).isEqualTo("echoed");
    }

    @Test
    void aServerMayCompressItsAnswersUpToTheLimit() throws IOException {
        Iterator<ByteString> answers = List.of(text(2), text(100 * 1024 + 1)).iterator();
        Server server = NettyServerBuilder.forAddress(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0))
                .addService(ServerServiceDefinition.builder("test.Echo")
                        .addMethod(METHOD, (call, headers) -> {
                            call.setCompression("gzip");
                            call.sendHeaders(new Metadata());
                            call.sendMessage(answers.next().newInput());
                            return new ServerCall.Listener<>() {};
                        })
                        .build())
                .build()
                .start();
        try {
            LiveRuntime client = rig.runtime(null);
            assertThat(EchoRig.call(client, HOST, server.getPort())).isEqualTo(text(2).toStringUtf8());
            assertThat(EchoRig.call(client, HOST, server.getPort())).contains("exceeds maximum size");
            await().until(() -> client.refusals().count(Refusal.OVERSIZED) == 1);
        } finally {
            server.shutdownNow();
        }
    }
}
