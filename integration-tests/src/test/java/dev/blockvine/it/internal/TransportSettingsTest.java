package dev.blockvine.it.internal;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.blockvine.node.internal.settings.NodeFile;
import dev.blockvine.node.internal.settings.OrdererFile;
import dev.blockvine.node.internal.settings.PeerFile;
import dev.blockvine.node.internal.settings.TransportKeys;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.live.Keepalives;
import dev.blockvine.runtime.internal.live.Transport;
import dev.blockvine.testkit.internal.local.NetworkFolder;
import dev.blockvine.testkit.internal.local.NetworkPlan;
import dev.blockvine.testkit.internal.local.NetworkWriter;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Fabric's settings for keepalives, proxies, time shifts and the cluster's keys, as they reach the runtime. */
class TransportSettingsTest {
    private static NetworkFolder network;

    @BeforeAll
    static void write(@TempDir Path temp) throws IOException {
        network = NetworkWriter.write(
                temp, NetworkPlan.onFreePorts(NetworkPlan.Ordering.solo(1, ofSeconds(1)), List.of(1)));
    }

    private static Map<String, String> variables(String prefix, String... assignments) {
        return Stream.of(assignments)
                .map(each -> each.split("=", 2))
                .collect(Collectors.toMap(pair -> prefix + pair[0], pair -> pair[1]));
    }

    private static PeerFile peer(String... assignments) {
        return PeerFile.read(network.config("peer0.org1"), variables("CORE_PEER_", assignments));
    }

    private static OrdererFile orderer(String... assignments) {
        return OrdererFile.read(network.config("orderer0"), variables("ORDERER_GENERAL_", assignments));
    }

    private static Keepalives.Ping ping(int intervalSeconds, int timeoutSeconds) {
        return new Keepalives.Ping(ofSeconds(intervalSeconds), ofSeconds(timeoutSeconds));
    }

    @Test
    void keepalivesAreReadAndTheLeastIntervalOnlyAllowsMore() {
        Keepalives ofPeer = TransportKeys.read(peer(
                        "KEEPALIVE_INTERVAL=2h",
                        "KEEPALIVE_TIMEOUT=1s",
                        "KEEPALIVE_MININTERVAL=500ms",
                        "KEEPALIVE_CLIENT_INTERVAL=1s",
                        "KEEPALIVE_CLIENT_TIMEOUT=2s",
                        "KEEPALIVE_DELIVERYCLIENT_INTERVAL=30s",
                        "KEEPALIVE_DELIVERYCLIENT_TIMEOUT=3s"))
                .keepalives();
        assertThat(ofPeer).isEqualTo(new Keepalives(ping(7200, 1), ping(10, 2), ping(30, 3), ofMillis(500)));
        assertThat(ofPeer.forCallOf(Methods.GOSSIP)).isEqualTo(ping(10, 2));
        assertThat(List.of(Methods.ORDERER_DELIVER, Methods.BROADCAST))
                .map(ofPeer::forCallOf)
                .containsOnly(ping(30, 3));
        assertThat(TransportKeys.read(orderer(
                                "KEEPALIVE_SERVERINTERVAL=15s",
                                "KEEPALIVE_SERVERTIMEOUT=4s",
                                "KEEPALIVE_SERVERMININTERVAL=60s"))
                        .keepalives())
                .isEqualTo(new Keepalives(ping(15, 4), ping(70, 20), ping(70, 20), ofSeconds(5)));
    }

    @ParameterizedTest
    @ValueSource(strings = {"peer0.org1", "orderer0"})
    void theProxyComesFromTheNodesEnvironment(String node) {
        assertThat(TransportKeys.read(NodeFile.read(network.config(node), Map.of("HTTPS_PROXY", "proxy:3128")))
                        .proxies()
                        .address())
                .contains(new Endpoint("proxy", 3128));
    }

    @Test
    void listenAddressesMayLackAHostOrHaveBrackets() {
        assertThat(peer("LISTENADDRESS=:7051").settings().listen()).isEqualTo(new Endpoint("0.0.0.0", 7051));
        assertThat(orderer("LISTENADDRESS=[::1]", "LISTENPORT=7050").settings().listen())
                .containsExactly(new Endpoint("::1", 7050));
    }

    @Test
    void expiryIsCheckedUnlessTheSettingSaysOtherwise() {
        assertThat(orderer().settings().noExpirationChecks()).isFalse();
        assertThat(orderer("AUTHENTICATION_NOEXPIRATIONCHECKS=true").settings().noExpirationChecks())
                .isTrue();
    }

    @Test
    void theClustersTimeShiftCountsOnlyWithAListenerOfItsOwn() {
        Path tls = network.read("peer0.org1").mspFolder().resolveSibling("tls");
        String general = "TLS_TLSHANDSHAKETIMESHIFT=3m";
        String shift = "CLUSTER_TLSHANDSHAKETIMESHIFT=1h";
        String certificate = "CLUSTER_SERVERCERTIFICATE=" + tls.resolve("server.crt");
        String key = "CLUSTER_SERVERPRIVATEKEY=" + tls.resolve("server.key");

        Transport.Cluster shared = TransportKeys.read(orderer(general, shift, "CLUSTER_LISTENPORT=1"))
                .cluster();
        assertThat(shared.listen()).isNull();
        assertThat(shared.tls().timeShift()).isEqualTo(ofMinutes(3));
        assertThat(shared.tls().client()).isEqualTo(orderer().tls().server());

        OrdererFile apart = orderer(
                general, shift, certificate, key, "CLUSTER_LISTENPORT=1", "CLUSTER_ROOTCAS=" + tls.resolve("ca.crt"));
        Transport.Cluster own = TransportKeys.read(apart).cluster();
        assertThat(apart.tls().timeShift()).isEqualTo(ofMinutes(3));
        assertThat(own.tls().timeShift()).isEqualTo(ofHours(1));
        assertThat(own.tls().client()).isEqualTo(peer().tls().server());
        assertThat(own.tls().clientRoots()).isEqualTo(peer().tls().serverRoots());
        assertThat(own.tls().serverRoots())
                .containsAll(peer().tls().serverRoots())
                .containsAll(apart.tls().serverRoots());

        assertThatThrownBy(() -> TransportKeys.read(orderer(certificate, key)))
                .hasMessageContaining("Set General.Cluster.ListenAddress");
        assertThatThrownBy(() -> TransportKeys.read(orderer(certificate, "CLUSTER_LISTENPORT=1")))
                .hasMessageContaining("General.Cluster.ServerPrivateKey is not set");
    }
}
