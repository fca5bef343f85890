package dev.blockvine.it.internal;

import static dev.blockvine.it.internal.EchoRig.HELLO;
import static dev.blockvine.it.internal.EchoRig.call;
import static dev.blockvine.localnet.internal.NetworkPlan.HOST;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.it.internal.TlsAuthority.Kind;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.node.server.internal.admin.AdminClient;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.live.Keepalives;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.runtime.internal.live.Proxies;
import dev.blockvine.runtime.internal.live.TlsSettings;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Tests how the real runtime reaches an address and keeps the connection: junk addresses, proxies and keepalives. */
class DiallingTest {
    private static final int PING = 6;
    private static final int GOAWAY = 7;

    private final EchoRig rig = new EchoRig();
    private final TlsAuthority authority = new TlsAuthority(Kind.P256);

    @AfterEach
    void close() {
        rig.close();
    }

    private static List<Endpoint> junk(int count, int port) {
        List<String> pieces = List.of(
                "a",
                "peer0",
                "_",
                "-",
                ".",
                "..",
                "0",
                "1",
                "256",
                "127.0.0.1",
                ":",
                "::",
                "::1",
                "fe80",
                "[",
                "]",
                "%",
                "%zz",
                "/",
                "@",
                "#",
                "?",
                " ",
                "\n",
                "\0",
                "*",
                "\\",
                "xn--",
                "\u00fc",
                "\ud800",
                "x".repeat(64),
                "y".repeat(190),
                "unix:",
                "dns:///");
        SplittableRandom random = new SplittableRandom(1);
        return Stream.generate(() -> new Endpoint(
                        random.ints(random.nextInt(5), 0, pieces.size())
                                .mapToObj(pieces::get)
                                .collect(Collectors.joining()),
                        random.nextInt(10) > 0
                                ? port
                                : List.of(0, -1, 65_536, Integer.MIN_VALUE).get(random.nextInt(4))))
                .limit(count)
                .toList();
    }

    /**
     * Every host name resolves to the server, or to a proxy that refuses, so that a junk address is not stopped by a
     * failed lookup, and reaches as much of the dialling code as possible.
     */
    @ParameterizedTest
    @CsvSource({"P256, false", "ED25519, false", "P256, true"})
    void noAddressThrows(Kind key, boolean proxied) throws IOException {
        int port = rig.serve(rig.runtime(authority.settings(Kind.P256, "server")));
        LiveRuntime client = rig.runtime(
                authority.settings(key, "client"),
                Keepalives.DEFAULT,
                proxied
                        ? Proxies.of(Map.of("HTTPS_PROXY", HOST + ":" + port, "NO_PROXY", "10.0.0.0/8,[::2]:1,.a"))
                        : Proxies.NONE);
        // gRPC would print a stack trace for each address that does not resolve.
        java.util.logging.Logger grpc = java.util.logging.Logger.getLogger("io.grpc.internal.ManagedChannelImpl");
        grpc.setLevel(java.util.logging.Level.SEVERE);
        for (Endpoint address : junk(Integer.getInteger("blockvine.junkAddresses", 80), port)) {
            assertThat(EchoRig.start(client, address).join())
                    .as("%s", address)
                    .containsPattern(
                            proxied
                                    ? "is not host:port|does not name|disconnected|reset"
                                    : "is not host:port|does not name");
        }
        grpc.setLevel(null);
        assertThat(call(client, "localhost", port)).contains("does not name localhost");
    }

    @Test
    void anAdminAddressThatIsNoUrlIsAnErrorWithARemedy() {
        assertThatThrownBy(() -> AdminClient.join(Endpoint.parse("[zz:]:1").orElseThrow(), null, ByteString.EMPTY))
                .isInstanceOf(IOException.class)
                .hasMessageContaining("Give Admin.ListenAddress");
    }

    @Test
    void anUnknownHostEndsTheCall() {
        rig.addressesOfEveryHost = List.of();
        assertThat(call(rig.runtime(null), "peer0_org2", 7051)).isEqualTo("no such host");
    }

    /** Answers one CONNECT request, and then carries the connection to {@code port}. Returns the request's lines. */
    private static CompletableFuture<List<String>> tunnel(ServerSocket proxy, String status, int port) {
        CompletableFuture<List<String>> request = new CompletableFuture<>();
        new Thread(() -> {
                    try (Socket client = proxy.accept();
                            Socket target = new Socket(InetAddress.getLoopbackAddress(), port)) {
                        request.complete(new BufferedReader(new InputStreamReader(client.getInputStream(), ISO_8859_1))
                                .lines()
                                .takeWhile(line -> !line.isEmpty())
                                .toList());
                        client.getOutputStream()
                                .write(("HTTP/1.1 " + status + "\r\nContent-Length: 0\r\n\r\n").getBytes(ISO_8859_1));
                        new Thread(() -> carry(target, client)).start();
                        carry(client, target);
                    } catch (IOException e) {
                        request.completeExceptionally(e);
                    }
                })
                .start();
        return request;
    }

    private static void carry(Socket from, Socket to) {
        try {
            from.getInputStream().transferTo(to.getOutputStream());
        } catch (IOException closed) {
            // The tunnel ends when either side closes.
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aDialGoesThroughTheProxyUnlessItsHostIsExcepted(boolean tls) throws IOException {
        TlsSettings keys = tls ? authority.settings(Kind.P256, "orderer_0.far", "peer.near") : null;
        int port = rig.serve(rig.runtime(keys));
        try (ServerSocket proxy = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            LiveRuntime client = rig.runtime(
                    keys,
                    Keepalives.DEFAULT,
                    Proxies.of(Map.of(
                            "HTTPS_PROXY", "http://me:p%40ss@my_proxy:" + proxy.getLocalPort(), "no_proxy", ".near")));
            CompletableFuture<List<String>> request = tunnel(proxy, "200 OK", port);
            assertThat(call(client, "peer.near", port)).isEqualTo(HELLO);
            assertThat(request).isNotDone();

            assertThat(call(client, "orderer_0.far", 7050)).isEqualTo(HELLO);
            assertThat(request.join())
                    .startsWith("CONNECT orderer_0.far:7050 HTTP/1.1")
                    .anyMatch(line -> line.equalsIgnoreCase("Proxy-Authorization: Basic bWU6cEBzcw=="));
            assertThat(rig.lookedUp).containsOnly("peer.near", "my_proxy");

            var unused = tunnel(proxy, "403 Forbidden", port);
            assertThat(call(client, "orderer_0.far", 7050))
                    .contains("403 Forbidden", "the proxy my_proxy:")
                    .doesNotContain("p@ss");
        }
    }

    @Test
    void aDeadProxyIsNamed() throws IOException {
        String proxy = HOST + ":" + NetworkPlan.freePorts(1).get(0);
        LiveRuntime client =
                rig.runtime(null, Keepalives.DEFAULT, Proxies.of(Map.of("HTTPS_PROXY", "me:secret@" + proxy)));
        assertThat(call(client, "orderer.far", 7050))
                .startsWith("the proxy " + proxy + " cannot be reached")
                .doesNotContain("secret");
    }

    /** Sends five HTTP/2 pings, each after the answer to the previous one, and returns how many are answered. */
    private static int answeredPings(int port) throws IOException {
        try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), port)) {
            socket.setSoTimeout(30_000);
            java.io.DataInputStream in = new java.io.DataInputStream(socket.getInputStream());
            socket.getOutputStream().write("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0".getBytes(ISO_8859_1));
            for (int answered = 0; answered < 5; answered++) {
                socket.getOutputStream().write("\0\0\b\6\0\0\0\0\0anything".getBytes(ISO_8859_1));
                int type;
                do {
                    int lengthAndType = in.readInt();
                    in.skipNBytes(5L + (lengthAndType >>> 8));
                    type = lengthAndType & 0xff;
                    if (type == GOAWAY) {
                        return answered;
                    }
                } while (type != PING);
            }
            return 5;
        }
    }

    @Test
    void aServerTakesAsManyPingsAsItIsSetTo() throws IOException {
        Keepalives usual = Keepalives.DEFAULT;
        Keepalives lenient = new Keepalives(usual.serving(), usual.toPeers(), usual.toOrderers(), Duration.ofNanos(1));
        assertThat(answeredPings(rig.serve(rig.runtime(null, lenient, Proxies.NONE))))
                .isEqualTo(5);
        assertThat(answeredPings(rig.serve(rig.runtime(null)))).isLessThan(5);
    }
}
