package dev.blockvine.it.internal;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.testkit.internal.TcpProxy;
import dev.blockvine.trust.internal.provision.CertificateAuthority;
import dev.blockvine.trust.internal.provision.IssuedCertificate;
import dev.blockvine.trust.internal.provision.KeyType;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Checks that the real runtime's sockets behave as the simulator assumes. */
class TransportTest {
    private static final String METHOD = "test.Echo/Call";

    private final SplittableRandom random = new SplittableRandom(1);
    private final CertificateAuthority authority = authority(KeyType.ECDSA_P256);
    private final List<LiveRuntime> runtimes = new ArrayList<>();
    private final Recorder atServer = new Recorder();
    private final AtomicReference<MessageStream> served = new AtomicReference<>();
    private Consumer<MessageStream> door = MessageStream::admit;
    private Endpoint address;

    private static final class Recorder implements MessageStream.Listener {
        final List<ByteString> messages = new CopyOnWriteArrayList<>();
        volatile String closed;
        volatile Runnable onFirst = () -> {};

        @Override
        public void onMessage(ByteString message) {
            if (messages.isEmpty()) {
                onFirst.run();
            }
            messages.add(message);
        }

        @Override
        public void onClosed(String cause) {
            closed = cause;
        }
    }

    private CertificateAuthority authority(KeyType type) {
        return CertificateAuthority.root("ca", CertificateAuthority.Terms.standard("org", type, Instant.now(), random));
    }

    private LiveRuntime runtime(
            CertificateAuthority issuer, CertificateAuthority trusted, String host, boolean clientAuth) {
        IssuedCertificate own = issuer.issueForTls("node", List.of(host));
        TlsSettings.KeyChain keys = new TlsSettings.KeyChain(own.keys().getPrivate(), List.of(own.certificate()));
        List<X509Certificate> roots = List.of(trusted.own().certificate());
        runtimes.add(new LiveRuntime("test", new TlsSettings(keys, keys, roots, roots, clientAuth)));
        return runtimes.get(runtimes.size() - 1);
    }

    private LiveRuntime serve(CertificateAuthority issuer, String host, boolean clientAuth) throws IOException {
        LiveRuntime server = runtime(issuer, issuer, host, clientAuth);
        address = new Endpoint(NetworkPlan.HOST, NetworkPlan.freePorts(1).get(0));
        server.network().listen(address, Map.of(METHOD, stream -> {
            door.accept(stream);
            stream.start(atServer);
            served.set(stream);
        }));
        return server;
    }

    private MessageStream call(LiveRuntime client, Recorder recorder, ByteString message) {
        return client.call(() -> {
            MessageStream stream = client.network().connect(address, List.of()).open(METHOD);
            stream.start(recorder);
            stream.send(message);
            return stream;
        });
    }

    private void assertRefused(LiveRuntime client) {
        Recorder recorder = new Recorder();
        call(client, recorder, ByteString.EMPTY);
        await().until(() -> recorder.closed != null);
        assertThat(atServer.messages).isEmpty();
    }

    @AfterEach
    void close() {
        runtimes.forEach(LiveRuntime::close);
    }

    @ParameterizedTest
    @EnumSource
    void eachSideLearnsTheOthersCertificateAndLargeMessagesPass(KeyType type) throws IOException {
        CertificateAuthority issuer = authority(type);
        LiveRuntime server = serve(issuer, NetworkPlan.HOST, true);
        LiveRuntime client = runtime(issuer, issuer, "client", true);
        Recorder atClient = new Recorder();
        ByteString large = Wire.field(1, Randoms.bytes(6 << 20, random));
        MessageStream stream = call(client, atClient, large);
        await().until(() -> atServer.messages.size() == 1);
        server.loop().execute(() -> {
            served.get().send(atServer.messages.get(0));
            served.get().finish();
        });
        await().until(() -> atClient.closed != null);
        assertThat(atClient.messages.equals(List.of(large))).isTrue();
        assertThat(served.get().remoteCertificateHash())
                .isEqualTo(client.network().clientCertificateHash());
        assertThat(stream.remoteCertificateHash()).isEqualTo(server.network().serverCertificateHash());
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void theBytesOfAMessageAreCountedWhileItArrives(boolean towardsServer) throws IOException {
        LiveRuntime server = serve(authority, NetworkPlan.HOST, true);
        Semaphore allowance = new Semaphore(200_000);
        TcpProxy.Shaper holdsBack = (clientPort, targetPort, towardsTarget) -> bytes -> {
            allowance.acquire(towardsTarget == towardsServer ? bytes : 0);
            return Duration.ZERO;
        };
        try (TcpProxy proxy = new TcpProxy(address.port(), holdsBack)) {
            address = proxy.address();
            Recorder atClient = new Recorder();
            LiveRuntime client = runtime(authority, authority, "client", true);
            MessageStream calling = call(client, atClient, ByteString.EMPTY);
            await().until(() -> atServer.messages.size() == 1);
            atServer.messages.clear();
            ByteString large = Randoms.bytes(1_000_000, random);
            (towardsServer ? client : server)
                    .loop()
                    .execute(() -> (towardsServer ? calling : served.get()).send(large));

            MessageStream receiver = towardsServer ? served.get() : calling;
            List<ByteString> received = (towardsServer ? atServer : atClient).messages;
            await().until(() -> receiver.bytesArrived() > 100_000);
            assertThat(received).isEmpty();
            allowance.release(2_000_000);
            await().until(() -> received.size() == 1);
            assertThat(receiver.bytesArrived()).isEqualTo(large.size());
        }
    }

    @Test
    void aClientOfAnUnknownAuthorityGetsInOnlyOnceAChannelVouchesForIt() throws IOException {
        LiveRuntime server = serve(authority, NetworkPlan.HOST, true);
        CertificateAuthority foreign = CertificateAuthority.root(
                "foreign", CertificateAuthority.Terms.standard("other", KeyType.ECDSA_P256, Instant.now(), random));
        LiveRuntime client = runtime(foreign, authority, "client", true);
        assertRefused(client);
        server.network().trustClients(List.of(foreign.own().certificate()));
        call(client, new Recorder(), ByteString.EMPTY);
        await().until(() -> atServer.messages.size() == 1);
    }

    @Test
    void withoutClientAuthACertificateIsStillAskedFor() throws IOException {
        serve(authority, NetworkPlan.HOST, false);
        LiveRuntime client = runtime(authority(KeyType.ECDSA_P256), authority, "client", false);
        call(client, new Recorder(), ByteString.EMPTY);
        await().until(() -> atServer.messages.size() == 1);
        assertThat(served.get().remoteCertificateHash())
                .isEqualTo(client.network().clientCertificateHash());
    }

    @Test
    void aServerMustBeTrustedAndHaveTheNameThatWasDialled() throws IOException {
        serve(authority, "another-name", false);
        assertRefused(runtime(authority, authority, "client", false));
        serve(authority(KeyType.ECDSA_P256), NetworkPlan.HOST, false);
        assertRefused(runtime(authority, authority, "client", false));
    }

    private Recorder offer(LiveRuntime client, int bytes) {
        Recorder recorder = new Recorder();
        call(client, recorder, Randoms.bytes(bytes, random));
        return recorder;
    }

    @Test
    void anUnauthenticatedCallersLargeMessageIsRefusedWhileItArrives() throws IOException {
        door = stream -> {};
        LiveRuntime server = serve(authority, NetworkPlan.HOST, false);
        AtomicLong arrived = new AtomicLong();
        try (TcpProxy slow = new TcpProxy(
                address.port(),
                (from, to, inwards) ->
                        bytes -> inwards && arrived.addAndGet(bytes) > 1 << 20 ? ofHours(1) : Duration.ZERO)) {
            address = slow.address();
            Recorder atClient = offer(runtime(authority, authority, "client", false), 50 << 20);
            await().until(() -> atClient.closed != null && server.refusals().count(Refusal.OVERSIZED) == 1);
            assertThat(atClient.closed).contains("has proved no identity");
        }
    }

    @Test
    void theMessageAfterAHandshakeWaitsForItsVerdict() throws IOException {
        door = stream -> {};
        LiveRuntime server = serve(authority, NetworkPlan.HOST, false);
        atServer.onFirst = () -> served.get().setReading(false);
        LiveRuntime client = runtime(authority, authority, "client", false);
        MessageStream stream = call(client, new Recorder(), ByteString.EMPTY);
        client.loop().execute(() -> stream.send(Randoms.bytes(5 << 20, random)));
        await().during(ofMillis(300)).until(() -> atServer.messages.size() == 1 && atServer.closed == null);
        server.loop().execute(() -> {
            served.get().admit();
            served.get().setReading(true);
        });
        await().until(() -> atServer.messages.size() == 2);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aVeryLargeFirstTransactionNeedsAClientCertificate(boolean clientAuth) throws IOException {
        door = MessageStream::expectTransactions;
        serve(authority, NetworkPlan.HOST, clientAuth);
        LiveRuntime client = runtime(authority, authority, "client", true);
        for (int count = 1; count <= 4; count++) {
            int expected = count;
            offer(client, 10 << 20);
            await().until(() -> atServer.messages.size() == expected);
        }
        Recorder atClient = offer(client, 12 << 20);
        await().until(() -> clientAuth
                ? atServer.messages.size() == 5
                : atClient.closed != null && atClient.closed.contains("require client certificates"));
    }

    @Test
    void silentConnectionsMakeRoomForOneAnotherAndNeverPushAMemberOut() throws IOException {
        LiveRuntime server = serve(authority, NetworkPlan.HOST, true);
        LiveRuntime client = runtime(authority, authority, "client", true);
        Recorder member = offer(client, 1);
        await().until(() -> atServer.messages.size() == 1);
        List<Socket> silent = new ArrayList<>();
        try {
            for (int i = 0; i < 1100; i++) {
                silent.add(new Socket(InetAddress.getLoopbackAddress(), address.port()));
            }
            assertThat(silent.get(0).getInputStream().readAllBytes()).hasSizeLessThan(100);
            await().until(() -> server.refusals().count(Refusal.OVERFLOW) > 0);
            offer(client, 1);
            await().until(() -> atServer.messages.size() == 2);
            assertThat(member.closed).isNull();
        } finally {
            for (Socket socket : silent) {
                socket.close();
            }
        }
    }

    @Test
    void anOversizedMessageEndsItsStreamAndIsCounted() throws IOException {
        LiveRuntime server = serve(authority, NetworkPlan.HOST, true);
        Recorder atClient = new Recorder();
        call(
                runtime(authority, authority, "client", true),
                atClient,
                ByteString.copyFrom(Collections.nCopies(101, Randoms.bytes(1 << 20, random))));
        await().until(() -> atClient.closed != null
                && atServer.closed != null
                && server.refusals().count(Refusal.OVERSIZED) == 1);
        assertThat(atServer.messages).isEmpty();
    }
}
