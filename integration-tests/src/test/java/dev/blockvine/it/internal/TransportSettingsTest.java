package dev.blockvine.it.internal;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.blockvine.cli.internal.Main;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.common.internal.settings.SettingWarning;
import dev.blockvine.node.common.internal.settings.SettingsReview;
import dev.blockvine.node.orderer.internal.settings.OrdererFile;
import dev.blockvine.node.peer.internal.settings.PeerFile;
import dev.blockvine.node.server.internal.NodeFiles;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.live.Keepalives;
import dev.blockvine.runtime.internal.live.Transport;
import dev.blockvine.scenarios.internal.processes.YamlEdit;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Tests how Fabric's settings for keepalives, proxies, time shifts and the cluster's keys reach the runtime. */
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
        Keepalives ofPeer = peer(
                        "KEEPALIVE_INTERVAL=2h",
                        "KEEPALIVE_TIMEOUT=1s",
                        "KEEPALIVE_MININTERVAL=500ms",
                        "KEEPALIVE_CLIENT_INTERVAL=1s",
                        "KEEPALIVE_CLIENT_TIMEOUT=2s",
                        "KEEPALIVE_DELIVERYCLIENT_INTERVAL=30s",
                        "KEEPALIVE_DELIVERYCLIENT_TIMEOUT=3s")
                .transport()
                .keepalives();
        assertThat(ofPeer).isEqualTo(new Keepalives(ping(7200, 1), ping(10, 2), ping(30, 3), ofMillis(500)));
        assertThat(ofPeer.forCallOf(Methods.GOSSIP)).isEqualTo(ping(10, 2));
        assertThat(List.of(Methods.ORDERER_DELIVER, Methods.BROADCAST))
                .map(ofPeer::forCallOf)
                .containsOnly(ping(30, 3));
        assertThat(orderer(
                                "KEEPALIVE_SERVERINTERVAL=15s",
                                "KEEPALIVE_SERVERTIMEOUT=4s",
                                "KEEPALIVE_SERVERMININTERVAL=60s")
                        .transport()
                        .keepalives())
                .isEqualTo(new Keepalives(ping(15, 4), ping(70, 20), ping(70, 20), ofSeconds(5)));
    }

    @ParameterizedTest
    @ValueSource(strings = {"peer0.org1", "orderer0"})
    void theProxyComesFromTheNodesEnvironment(String node) {
        assertThat(NodeFiles.read(network.config(node), Map.of("HTTPS_PROXY", "proxy:3128"))
                        .transport()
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

        Transport.Cluster shared =
                orderer(general, shift, "CLUSTER_LISTENPORT=1").transport().cluster();
        assertThat(shared.listen()).isNull();
        assertThat(shared.tls().timeShift()).isEqualTo(ofMinutes(3));
        assertThat(shared.tls().client()).isEqualTo(orderer().tls().server());

        OrdererFile apart = orderer(
                general, shift, certificate, key, "CLUSTER_LISTENPORT=1", "CLUSTER_ROOTCAS=" + tls.resolve("ca.crt"));
        Transport.Cluster own = apart.transport().cluster();
        assertThat(apart.tls().timeShift()).isEqualTo(ofMinutes(3));
        assertThat(own.tls().timeShift()).isEqualTo(ofHours(1));
        assertThat(own.tls().client()).isEqualTo(peer().tls().server());
        assertThat(own.tls().clientRoots()).isEqualTo(peer().tls().serverRoots());
        assertThat(own.tls().serverRoots())
                .containsAll(peer().tls().serverRoots())
                .containsAll(apart.tls().serverRoots());
    }

    private static SettingWarning onlyWarning(NodeFile file) {
        List<SettingWarning> warnings = SettingsReview.of(file);
        assertThat(warnings).hasSize(1);
        assertThat(warnings.get(0).line()).doesNotContain("hunter2");
        return warnings.get(0);
    }

    @ParameterizedTest
    @CsvSource({
        "CORE_PEER_KEEPALIVE_CLIENT_INTERVAL, 60",
        "CORE_PEER_KEEPALIVE_TIMEOUT, hunter2",
        "CORE_PEER_KEEPALIVE_MININTERVAL, -1s",
        "ORDERER_GENERAL_KEEPALIVE_SERVERINTERVAL, 7200",
        "ORDERER_GENERAL_TLS_TLSHANDSHAKETIMESHIFT, -1h",
        "ORDERER_GENERAL_AUTHENTICATION_NOEXPIRATIONCHECKS, hunter2",
        "ORDERER_GENERAL_CLUSTER_ROOTCAS, [hunter2]",
        "ORDERER_GENERAL_CLUSTER_CLIENTCERTIFICATE, hunter2",
        "ORDERER_GENERAL_CLUSTER_SERVERCERTIFICATE, hunter2",
        "ORDERER_GENERAL_CLUSTER_LISTENADDRESS, hunter2"
    })
    void aValueThatVersionOneDidNotReadIsIgnoredWithAWarning(String variable, String value) {
        String node = variable.startsWith("CORE") ? "peer0.org1" : "orderer0";
        NodeFile file = NodeFiles.read(network.config(node), Map.of(variable, value));
        Transport usual = network.read(node).transport();
        assertThat(file.transport().keepalives()).isEqualTo(usual.keepalives());
        assertThat(file.transport().cluster()).isEqualTo(usual.cluster());
        assertThat(onlyWarning(file).setting()).isEqualTo(variable);
    }

    @Test
    void checkWarnsOfABadTimeShiftUnderItsOwnKey() throws IOException {
        Path file =
                Files.copy(network.config("orderer0"), network.home("orderer0").resolve("shifted.yaml"));
        YamlEdit.set(file, "General.TLS.TLSHandshakeTimeShift", "-1h");
        assertThat(Cli.run("check", "--offline", "--config", file).succeeded())
                .contains("General.TLS.TLSHandshakeTimeShift")
                .doesNotContain("General.TLS.Certificate");
    }

    @Test
    void aClusterListenerWithoutItsKeyStillRequiresClientCertificates() {
        String certificate = "CLUSTER_SERVERCERTIFICATE="
                + network.read("peer0.org1").mspFolder().resolveSibling("tls/server.crt");
        OrdererFile file = orderer(certificate, "CLUSTER_LISTENPORT=1");
        Transport.Cluster cluster = file.transport().cluster();
        assertThat(cluster.listen().port()).isEqualTo(1);
        assertThat(cluster.tls().clientAuthRequired()).isTrue();
        assertThat(cluster.tls().server()).isEqualTo(file.tls().server());
        assertThat(onlyWarning(file).setting()).isEqualTo("General.Cluster.ServerPrivateKey");
        assertThat(onlyWarning(orderer(certificate)).fix()).contains("Set General.Cluster.ListenAddress");
        // The orderer has no other certificate to show, so going on would mean serving in plain text.
        assertThatThrownBy(() -> orderer(certificate, "CLUSTER_LISTENPORT=1", "TLS_ENABLED=false")
                        .transport())
                .hasMessageContaining("General.Cluster.ServerPrivateKey is not set");
    }

    @ParameterizedTest
    @ValueSource(strings = {"ca.crt", "server.key"})
    void aFileThatIsInUseIsNotIgnoredDuringItsRenewal(String renewed, @TempDir Path temp) throws IOException {
        for (String name : List.of("ca.crt", "server.crt", "server.key")) {
            Files.copy(network.read("peer0.org1").mspFolder().resolveSibling("tls/" + name), temp.resolve(name));
        }
        OrdererFile file = orderer(
                "CLUSTER_ROOTCAS=" + temp.resolve("ca.crt"),
                "CLUSTER_CLIENTCERTIFICATE=" + temp.resolve("server.crt"),
                "CLUSTER_CLIENTPRIVATEKEY=" + temp.resolve("server.key"));
        file.transport();
        Files.delete(temp.resolve(renewed));
        assertThatThrownBy(() -> file.transport()).hasMessageContaining(renewed);
    }

    @Test
    void aCommandForAFolderDialsThroughTheProxy(@TempDir Path temp) throws Exception {
        NetworkFolder far = NetworkWriter.write(
                temp, NetworkPlan.onFreePorts(NetworkPlan.Ordering.solo(1, ofSeconds(1)), List.of(1)));
        YamlEdit.set(far.config("peer0.org1"), "peer.address", "peer_0.invalid:7051");
        String proxy = NetworkPlan.HOST + ":" + NetworkPlan.freePorts(1).get(0);
        ProcessBuilder submit = new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "-cp",
                System.getProperty("java.class.path"),
                Main.class.getName(),
                "submit",
                temp.toString(),
                "--node=peer0.org1",
                "--data=x");
        submit.environment().keySet().removeIf("NO_PROXY"::equalsIgnoreCase);
        submit.environment().put("HTTPS_PROXY", proxy);
        assertThat(Cli.exec(submit).err()).contains("the proxy " + proxy + " cannot be reached");
    }
}
