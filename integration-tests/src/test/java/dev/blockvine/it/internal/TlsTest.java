package dev.blockvine.it.internal;

import static dev.blockvine.it.internal.EchoRig.HELLO;
import static dev.blockvine.it.internal.EchoRig.call;
import static dev.blockvine.localnet.internal.NetworkPlan.HOST;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.time.Duration.ofDays;
import static java.time.Duration.ofHours;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.it.internal.TlsAuthority.Kind;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.live.JdkTls;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.trust.internal.provision.IssuedCertificate;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.time.Duration;
import java.util.List;
import javax.net.ssl.SNIServerName;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Tests which keys, names and dates the real runtime accepts in a TLS handshake. */
class TlsTest {
    private final EchoRig rig = new EchoRig();
    private final TlsAuthority authority = new TlsAuthority(Kind.P256);

    @AfterEach
    void close() {
        rig.close();
    }

    @ParameterizedTest
    @EnumSource
    void aServerWithAnyKeyMeetsAClientWithAnyKeyAtTheFirstCall(Kind serverKey) throws IOException {
        int port = rig.serve(rig.runtime(authority.settings(serverKey, HOST)));
        for (Kind clientKey : Kind.values()) {
            TlsSettings client = authority.settings(clientKey, "client");
            assertThat(call(rig.runtime(client), HOST, port))
                    .as("%s", clientKey)
                    .isEqualTo(HELLO);
            assertThat(rig.clientsSeen).endsWith(client.client().certificates().get(0));
        }
    }

    @ParameterizedTest
    @EnumSource
    void anAuthorityMayHaveAnyKey(Kind key) throws IOException {
        TlsAuthority issuer = new TlsAuthority(key);
        for (Kind leaf : List.of(Kind.P256, Kind.ED25519)) {
            LiveRuntime node = rig.runtime(issuer.settings(leaf, HOST));
            assertThat(call(node, HOST, rig.serve(node))).as("%s", leaf).isEqualTo(HELLO);
        }
    }

    /**
     * Gossip binds the client's certificate to a signed identity, so the server needs that certificate even where TLS
     * does not verify who issued it.
     */
    @ParameterizedTest
    @EnumSource(names = {"P521", "ED25519"})
    void aRareKeyIsAskedForAlsoWhereNoCertificateIsRequired(Kind key) throws IOException {
        TlsSettings.KeyChain own = authority.settings(Kind.P256, HOST).server();
        int port = rig.serve(rig.runtime(new TlsSettings(own, own, List.of(), List.of(), false)));
        TlsSettings client = authority.settings(key, "client");
        assertThat(call(rig.runtime(client), HOST, port)).isEqualTo(HELLO);
        assertThat(rig.clientsSeen).isEqualTo(client.client().certificates());
    }

    @Test
    void aRareKeyIsReachedAlsoIfTheHostsLastAddressRefuses() throws IOException {
        int port = rig.serve(rig.runtime(authority.settings(Kind.P521, "orderer")));
        rig.addressesOfEveryHost = List.of(HOST, "::1");
        assertThat(call(rig.runtime(authority.settings(Kind.P256, "client")), "orderer", port))
                .isEqualTo(HELLO);
    }

    @ParameterizedTest
    @EnumSource(names = {"P256", "ED25519"})
    void oddNamesAreDialledAndChecked(Kind clientKey) throws IOException {
        int port = rig.serve(
                rig.runtime(authority.settings(Kind.P256, "peer0_org2", "*.my_net.example", "_peer-.1st", "fe80::1")));
        LiveRuntime client = rig.runtime(authority.settings(clientKey, "client"));
        for (String host :
                List.of("peer0_org2", "PEER0_ORG2.", "peer_1.my_net.example", "_peer-.1st", "[fe80::1%br-lan]")) {
            assertThat(call(client, host, port)).as(host).isEqualTo(HELLO);
        }
        for (String host : List.of("peer1_org2", "my_net.example", "a.b.my_net.example", "fe80::2")) {
            assertThat(call(client, host, port)).contains("does not name " + host + ", only peer0_org2");
        }
    }

    @Test
    void aCommonNameServesOnlyWithoutAlternativeNames() throws IOException {
        int port = rig.serve(rig.runtime(authority.settings(authority.issueByCommonName("peer0"), Duration.ZERO)));
        LiveRuntime client = rig.runtime(authority.settings(Kind.P256, "client"));
        assertThat(call(client, "peer0", port)).isEqualTo(HELLO);
        assertThat(call(client, "peer1", port)).contains("does not name peer1");
    }

    /**
     * Like Fabric's clients, this client says that it supports P-521 and Ed25519 keys, which normally makes the server
     * choose the JDK's TLS engine. That engine refuses the underscore in the server name, so the server has to choose
     * BoringSSL instead.
     */
    @Test
    void aClientThatAsksForAnOddNameIsServed() throws IOException {
        TlsSettings keys = authority.settings(Kind.P256, HOST);
        int port = rig.serve(rig.runtime(keys));
        try (SSLSocket client = (SSLSocket) JdkTls.forClient(keys.client(), keys.serverRoots())
                .getSocketFactory()
                .createSocket(HOST, port)) {
            SSLParameters parameters = client.getSSLParameters();
            parameters.setServerNames(List.of(new SNIServerName(0, "peer0_org2".getBytes(ISO_8859_1)) {}));
            parameters.setApplicationProtocols(new String[] {"h2"});
            client.setSSLParameters(parameters);
            client.startHandshake();
            assertThat(client.getApplicationProtocol()).isEqualTo("h2");
        }
    }

    @ParameterizedTest
    @CsvSource({"P256, peer0_org2", "ED25519, peer0-org2"})
    void theHostIsSentAsTheServerName(Kind clientKey, String host) throws IOException {
        try (ServerSocket server = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            var unused = EchoRig.start(
                    rig.runtime(authority.settings(clientKey, "client")),
                    new Endpoint(host + ".", server.getLocalPort()));
            try (Socket socket = server.accept()) {
                java.io.DataInputStream record = new java.io.DataInputStream(socket.getInputStream());
                record.skipNBytes(3);
                String hello = new String(record.readNBytes(record.readUnsignedShort()), ISO_8859_1);
                assertThat(hello).contains("\0\0\n" + host);
            }
        }
    }

    @Test
    void aTimeShiftAcceptsWhatHasExpiredWithinItAndWhatIsValidNow() throws IOException {
        IssuedCertificate expired = authority.issue(Kind.P256, ofHours(-2), HOST);
        IssuedCertificate valid = authority.issue(Kind.P256, HOST);
        LiveRuntime stale = rig.runtime(authority.settings(expired, ofHours(3)));
        int stalePort = rig.serve(stale);
        assertThat(call(stale, HOST, stalePort)).isEqualTo(HELLO);
        for (Duration tooShort : List.of(Duration.ZERO, ofHours(1))) {
            LiveRuntime strict = rig.runtime(authority.settings(valid, tooShort));
            assertThat(call(strict, HOST, stalePort)).contains("NotAfter");
            assertThat(call(stale, HOST, rig.serve(strict))).isNotEqualTo(HELLO);
        }
        // A time shift of two days must not make TLS refuse current certificates, although none of them had been issued
        // two days ago.
        LiveRuntime renewed = rig.runtime(authority.settings(valid, ofDays(2)));
        assertThat(call(renewed, HOST, rig.serve(renewed))).isEqualTo(HELLO);
        TlsAuthority foreign = new TlsAuthority(Kind.P256);
        int foreignPort =
                rig.serve(rig.runtime(foreign.settings(foreign.issue(Kind.P256, ofHours(-2), HOST), ofHours(3))));
        assertThat(call(stale, HOST, foreignPort)).contains("certification path");
    }
}
