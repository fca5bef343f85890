package dev.blockvine.it.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.blockvine.cli.internal.network.NetworkPlan;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Chance;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.trust.internal.provision.CertificateAuthority;
import dev.blockvine.trust.internal.provision.Issued;
import dev.blockvine.trust.internal.provision.KeyType;
import java.io.IOException;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The real runtime's sockets, held to what the simulator promises. */
class TransportTest {
    private static final String METHOD = "test.Echo/Call";

    private final SplittableRandom random = new SplittableRandom(1);
    private final CertificateAuthority authority = authority(KeyType.ECDSA_P256);
    private final List<LiveRuntime> runtimes = new ArrayList<>();
    private final Recorder atServer = new Recorder();
    private final AtomicReference<MessageStream> served = new AtomicReference<>();
    private Endpoint address;

    private static final class Recorder implements MessageStream.Listener {
        final List<ByteString> messages = new CopyOnWriteArrayList<>();
        volatile String closed;

        @Override
        public void onMessage(ByteString message) {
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
        Issued own = issuer.issueForTls("node", List.of(host));
        TlsSettings.KeyChain keys = new TlsSettings.KeyChain(own.keys().getPrivate(), List.of(own.certificate()));
        List<X509Certificate> roots = List.of(trusted.own().certificate());
        runtimes.add(new LiveRuntime("test", new TlsSettings(keys, keys, roots, roots, clientAuth)));
        return runtimes.get(runtimes.size() - 1);
    }

    private LiveRuntime serve(CertificateAuthority issuer, String host, boolean clientAuth) throws IOException {
        LiveRuntime server = runtime(issuer, issuer, host, clientAuth);
        address = new Endpoint(NetworkPlan.HOST, NetworkPlan.freePorts(1).get(0));
        server.network().listen(address, Map.of(METHOD, stream -> {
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
        ByteString large = Wire.field(1, Chance.bytes(6 << 20, random));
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

    @Test
    void anOversizedMessageEndsItsStreamAndIsCounted() throws IOException {
        LiveRuntime server = serve(authority, NetworkPlan.HOST, true);
        Recorder atClient = new Recorder();
        call(
                runtime(authority, authority, "client", true),
                atClient,
                ByteString.copyFrom(Collections.nCopies(101, Chance.bytes(1 << 20, random))));
        await().until(() -> atClient.closed != null
                && atServer.closed != null
                && server.refusals().count(Refusal.OVERSIZED) == 1);
        assertThat(atServer.messages).isEmpty();
    }
}
