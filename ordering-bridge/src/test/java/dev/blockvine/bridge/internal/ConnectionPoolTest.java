package dev.blockvine.bridge.internal;

import static com.google.protobuf.ByteString.copyFromUtf8;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.simnet.internal.SimMember;
import java.lang.reflect.Proxy;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class ConnectionPoolTest {
    private static final String ECHO = "test.Server/Echo";
    private static final String SILENT = "test.Server/Silent";
    /** The name of a gRPC method that answers twice, and never ends the call. */
    private static final String CHATTY = "test.Server/Chatty";

    private final BridgeNet net = new BridgeNet(1, 2);
    private final List<String> outcomes = new ArrayList<>();
    private final ConnectionPool pool = new ConnectionPool(countingConnections());
    private int dialled;
    private int closed;

    @BeforeEach
    void startServers() {
        for (SimMember server : net.net.orderers()) {
            server.host()
                    .boot()
                    .network()
                    .listen(
                            server.external(),
                            Map.of(
                                    ECHO,
                                    stream -> answer(stream, 1, true),
                                    SILENT,
                                    stream -> answer(stream, 0, false),
                                    CHATTY,
                                    stream -> answer(stream, 2, false)));
        }
    }

    private static void answer(MessageStream stream, int times, boolean ends) {
        stream.admit();
        stream.start(new MessageStream.Listener() {
            @Override
            public void onMessage(ByteString request) {
                for (int i = 0; i < times; i++) {
                    stream.send(request);
                }
                if (ends) {
                    stream.finish();
                }
            }

            @Override
            public void onClosed(String cause) {}
        });
    }

    /** Returns the peer's runtime, with a network that counts the connections that are dialled and closed. */
    private NodeRuntime countingConnections() {
        Network network = replacing(Network.class, net.runtime.network(), "connect", arguments -> {
            dialled++;
            Network.Connection real = net.runtime.network().connect((Endpoint) arguments[0], List.of());
            return replacing(Network.Connection.class, real, "close", none -> {
                closed++;
                real.close();
                return null;
            });
        });
        return replacing(NodeRuntime.class, net.runtime, "network", none -> network);
    }

    private static <T> T replacing(Class<T> type, T real, String name, Function<Object[], Object> replacement) {
        return type.cast(Proxy.newProxyInstance(
                type.getClassLoader(),
                new Class<?>[] {type},
                (proxy, method, arguments) ->
                        method.getName().equals(name) ? replacement.apply(arguments) : method.invoke(real, arguments)));
    }

    private void ask(int server, String method, Duration timeout) {
        pool.ask(
                BridgeNet.addressOf(net.net.orderers().get(server)),
                method,
                copyFromUtf8("hello"),
                timeout,
                answer -> outcomes.add(answer.toStringUtf8()),
                cause -> outcomes.add("failed: " + cause));
    }

    @Test
    void callsToOneNodeShareAConnection() {
        ask(0, ECHO, ofSeconds(1));
        ask(0, ECHO, ofSeconds(1));
        ask(1, ECHO, ofSeconds(1));
        net.sim.run(ofSeconds(5));
        ask(0, ECHO, ofSeconds(1));
        net.sim.run(ofSeconds(5));

        assertThat(outcomes).containsExactly("hello", "hello", "hello", "hello");
        assertThat(dialled).isEqualTo(2);
        assertThat(closed).isZero();
    }

    @Test
    void aConnectionIsClosedTenMinutesAfterItsLastCall() {
        ask(0, ECHO, ofSeconds(1));
        net.sim.run(ofMinutes(9));
        ask(0, ECHO, ofSeconds(1));
        net.sim.run(ofMinutes(9));
        assertThat(closed).isZero();

        net.sim.run(ofMinutes(2));
        assertThat(closed).isEqualTo(1);

        ask(0, ECHO, ofSeconds(1));
        net.sim.run(ofSeconds(1));
        assertThat(outcomes).containsExactly("hello", "hello", "hello");
        assertThat(dialled).isEqualTo(2);
    }

    @Test
    void anUnansweredCallRetiresItsConnectionButLetsOtherCallsFinish() {
        ask(0, SILENT, ofSeconds(1));
        ask(0, SILENT, ofSeconds(5));
        net.sim.run(ofSeconds(2));
        ask(0, ECHO, ofSeconds(1));
        net.sim.run(ofSeconds(1));
        assertThat(dialled).isEqualTo(2);
        assertThat(closed).isZero();

        net.sim.run(ofSeconds(3));
        ask(0, ECHO, ofSeconds(1));
        net.sim.run(ofSeconds(1));
        assertThat(outcomes)
                .containsExactly("failed: no answer within 1s", "hello", "failed: no answer within 5s", "hello");
        assertThat(closed).isEqualTo(1);
        assertThat(dialled)
                .as("closing the retired connection leaves its replacement in the pool")
                .isEqualTo(2);
    }

    @Test
    void onlyTheFirstAnswerIsReportedAndNoTimeoutAfterIt() {
        ask(0, CHATTY, ofSeconds(1));
        net.sim.run(ofSeconds(5));

        assertThat(outcomes).containsExactly("hello");
        assertThat(closed).isZero();
    }

    @Test
    void aBrokenConnectionFailsItsCallOnce() {
        ask(0, SILENT, ofSeconds(30));
        net.sim.run(ofSeconds(1));
        net.net.orderers().get(0).host().crash();
        net.sim.run(ofMinutes(1));

        assertThat(outcomes).singleElement().asString().startsWith("failed").doesNotContain("no answer within");
        assertThat(closed).isEqualTo(1);
    }
}
