package dev.blockvine.it.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.live.Keepalives;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.runtime.internal.live.Proxies;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.runtime.internal.live.Transport;
import java.io.IOException;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/**
 * Runs real runtimes on loopback, with servers that send each message back. The rig resolves host names itself, and
 * never asks DNS.
 */
final class EchoRig implements AutoCloseable {
    static final String METHOD = "test.Echo/Call";
    static final String HELLO = "hello";

    /** The reason why each call that a server here handled has ended. */
    final List<String> endsAtServer = new CopyOnWriteArrayList<>();

    final List<X509Certificate> clientsSeen = new CopyOnWriteArrayList<>();
    final List<String> lookedUp = new CopyOnWriteArrayList<>();
    volatile Consumer<MessageStream> door = MessageStream::admit;
    volatile List<String> addressesOfEveryHost = List.of(NetworkPlan.HOST);

    private final List<LiveRuntime> runtimes = new ArrayList<>();

    LiveRuntime runtime(TlsSettings tls) {
        return runtime(tls, Keepalives.DEFAULT, Proxies.NONE);
    }

    LiveRuntime runtime(TlsSettings tls, Keepalives keepalives, Proxies proxies) {
        LiveRuntime runtime = new LiveRuntime("test", tls, new Transport(keepalives, proxies, this::lookUp, null));
        runtimes.add(runtime);
        return runtime;
    }

    private List<InetAddress> lookUp(String host) throws UnknownHostException {
        lookedUp.add(host);
        List<InetAddress> addresses = new ArrayList<>();
        for (String literal : addressesOfEveryHost) {
            addresses.addAll(List.of(InetAddress.getAllByName(literal)));
        }
        if (addresses.isEmpty()) {
            throw new UnknownHostException("no such host");
        }
        return addresses;
    }

    /** Starts an echo server in that runtime, and returns its port. */
    int serve(LiveRuntime server) throws IOException {
        int port = NetworkPlan.freePorts(1).get(0);
        server.network().listen(new Endpoint(NetworkPlan.HOST, port), Map.of(METHOD, stream -> {
            door.accept(stream);
            stream.start(new MessageStream.Listener() {
                @Override
                public void onMessage(ByteString message) {
                    stream.remoteCertificate().ifPresent(clientsSeen::add);
                    stream.send(message);
                }

                @Override
                public void onClosed(String cause) {
                    endsAtServer.add(cause);
                }
            });
        }));
        return port;
    }

    /**
     * Sends {@link #HELLO} to the server. Returns that text if it comes back, and otherwise the reason why the call
     * ended.
     */
    static String call(LiveRuntime client, String host, int port) {
        return start(client, new Endpoint(host, port)).join();
    }

    /** Starts what {@link #call} does, and does not wait. A connection that has answered stays open. */
    static CompletableFuture<String> start(LiveRuntime client, Endpoint address) {
        CompletableFuture<String> outcome = new CompletableFuture<>();
        client.call(() -> {
            Network.Connection connection = client.network().connect(address, List.of());
            MessageStream stream = connection.open(METHOD);
            stream.start(new MessageStream.Listener() {
                @Override
                public void onMessage(ByteString message) {
                    outcome.complete(message.toStringUtf8());
                }

                @Override
                public void onClosed(String cause) {
                    connection.close();
                    outcome.complete(cause);
                }
            });
            stream.send(ByteString.copyFromUtf8(HELLO));
            return stream;
        });
        return outcome.orTimeout(30, TimeUnit.SECONDS);
    }

    @Override
    public void close() {
        runtimes.forEach(LiveRuntime::close);
    }
}
