package dev.blockvine.it.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.google.protobuf.ByteString;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.node.common.internal.settings.OperationsSettings;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.node.server.internal.operations.LogControl;
import dev.blockvine.node.server.internal.operations.NodeDaemon;
import dev.blockvine.proto.internal.wire.MemberStatus;
import dev.blockvine.runtime.internal.live.JdkTls;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.scenarios.internal.processes.YamlEdit;
import java.io.File;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.security.KeyStore;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Tests the operations endpoint and the renewal of certificates, on two peers and an orderer in this JVM. */
class OperationsTest {
    private static final String PEER = "peer0.org1";
    private static final String OTHER = "peer1.org1";
    private static final Path PROJECT = Path.of(System.getProperty("blockvine.root"));
    private static final Map<String, NodeDaemon> RUNNING = new HashMap<>();
    private static final HttpClient PLAIN =
            HttpClient.newBuilder().proxy(HttpClient.Builder.NO_PROXY).build();
    private static final LogControl LOGS = new LogControl() {
        private volatile String text = "info";

        @Override
        public String spec() {
            return text;
        }

        @Override
        public void setSpec(String spec) {
            text = spec;
        }
    };
    private static NetworkFolder network;

    @BeforeAll
    static void start(@TempDir Path folder) throws Exception {
        network = NetworkWriter.write(
                folder, NetworkPlan.onFreePorts(NetworkPlan.Ordering.solo(1, ofMillis(10)), List.of(4)));
        start(PEER);
        await().until(() -> get(PEER, "/readyz").body().contains("it leads, and ordering has not served it"));
        assertThat(get(PEER, "/readyz").statusCode()).isEqualTo(503);
        assertThat(get(PEER, "/healthz").body()).startsWith("{\"status\":\"OK\",\"time\":");
        assertThat(Cli.run("status", folder, "--node", PEER).succeeded())
                .contains(PEER + " is behind on mychannel, as it leads");
        start("orderer0");
        start(OTHER);
        submit();
    }

    @AfterAll
    static void stop() {
        RUNNING.values().forEach(NodeDaemon::close);
    }

    private static void start(String node) {
        RUNNING.put(
                node, NodeDaemon.start(network.read(node), List.of(network.genesis()), LOGS, "1.2.3", ofMillis(200)));
    }

    /** Submits a transaction, and waits until its block has reached both peers. */
    private static void submit() {
        long height = metric("orderer0", "blockvine_ledger_height") + 1;
        Cli.run("submit", network.root(), "--node", "orderer0", "--data", "hello")
                .succeeded();
        await().atMost(ofSeconds(30))
                .ignoreExceptions()
                .until(() -> Stream.of(PEER, OTHER)
                        .allMatch(node -> metric(node, "blockvine_ledger_height") == height
                                && get(node, "/readyz").statusCode() == 200));
    }

    private static String url(String node, String path) {
        OperationsSettings settings = network.read(node).operations().orElseThrow();
        return (settings.tls() == null ? "http://" : "https://") + "127.0.0.1:"
                + settings.listen().port() + path;
    }

    private static HttpResponse<String> send(HttpClient client, String method, String node, String path, String body) {
        return client.sendAsync(
                        HttpRequest.newBuilder(URI.create(url(node, path)))
                                .method(method, HttpRequest.BodyPublishers.ofString(body))
                                .build(),
                        HttpResponse.BodyHandlers.ofString())
                .join();
    }

    private static HttpResponse<String> get(String node, String path) {
        return send(PLAIN, "GET", node, path, "");
    }

    private static long metric(String node, String name) {
        return get(node, "/metrics")
                .body()
                .lines()
                .filter(line -> line.startsWith(name + "{"))
                .mapToLong(line -> (long) Double.parseDouble(line.substring(line.lastIndexOf(' '))))
                .findFirst()
                .orElseThrow();
    }

    private static String program(String name) {
        Optional<Path> found = Stream.of(System.getenv("PATH").split(File.pathSeparator, -1))
                .map(folder -> Path.of(folder, name))
                .filter(Files::isExecutable)
                .findFirst();
        assumeTrue(found.isPresent(), name + " is not installed");
        return found.orElseThrow().toString();
    }

    @Test
    void theRoutesFollowFabricsConventions() {
        assertThat(get(PEER, "/version").body()).isEqualTo("{\"Version\":\"1.2.3\"}\n");
        assertThat(get("orderer0", "/readyz").statusCode()).isEqualTo(200);
        assertThat(send(PLAIN, "PUT", PEER, "/logspec", "{\"spec\": \"warning:membership=debug\"}")
                        .statusCode())
                .isEqualTo(204);
        for (String wrong : List.of(
                "", "{", "[]", "{\"spec\": {}}", "[".repeat(4000), "{\"spec\": \"" + "x".repeat(5000) + "\"}")) {
            assertThat(send(PLAIN, "PUT", PEER, "/logspec", wrong).statusCode()).isEqualTo(400);
        }
        assertThat(get(PEER, "/logspec").body()).contains("warning:membership=debug");
        assertThat(send(PLAIN, "POST", PEER, "/metrics", "").statusCode()).isEqualTo(405);
        assertThat(get(PEER, "/other").statusCode()).isEqualTo(404);
    }

    @Test
    void theManualNamesEveryMetricAndTheDashboardAndAlertsNoOther() throws IOException {
        Set<String> served = names(get(PEER, "/metrics").body().replaceAll("(?m)^#.*", ""));
        assertThat(names(Files.readString(PROJECT.resolve("docs/operations.md"))))
                .isEqualTo(served);
        for (String file : List.of("dashboard.json", "alerts.yaml")) {
            assertThat(names(Files.readString(
                            PROJECT.resolve("deploy/monitoring").resolve(file))))
                    .isNotEmpty()
                    .isSubsetOf(served);
        }
    }

    private static Set<String> names(String text) {
        return Pattern.compile("blockvine_\\w+")
                .matcher(text)
                .results()
                .map(MatchResult::group)
                .collect(Collectors.toSet());
    }

    @Test
    void promtoolAcceptsTheMetricsAndTheRules(@TempDir Path temp) throws Exception {
        Path metrics =
                Files.writeString(temp.resolve("metrics"), get(PEER, "/metrics").body());
        Cli.exec(new ProcessBuilder(program("promtool"), "check", "metrics").redirectInput(metrics.toFile()))
                .succeeded();
        assertThat(Cli.exec(new ProcessBuilder(
                                program("promtool"),
                                "check",
                                "rules",
                                PROJECT.resolve("deploy/monitoring/alerts.yaml").toString()))
                        .succeeded())
                .contains("SUCCESS");
    }

    @Test
    void aBrowserShowsTheMembersAndTheTree(@TempDir Path profile) throws Exception {
        String page = Cli.exec(new ProcessBuilder(
                        program("chromium"),
                        "--headless",
                        "--no-sandbox",
                        "--disable-background-networking",
                        "--no-proxy-server",
                        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                        "--user-data-dir=" + profile,
                        "--dump-dom",
                        url(OTHER, "/")))
                .succeeded();
        assertThat(page)
                .contains(
                        "<h1>" + OTHER,
                        "<th colspan=\"6\">Org1MSP</th>",
                        "<td>" + network.read(PEER).address(),
                        "<g class=\"self\"><title>" + OTHER)
                .doesNotContain("<script", "http:", "https:");
    }

    @Test
    void withTlsOnlyATrustedCertificateChangesThingsOrLearnsOfOtherNodes() throws IOException {
        String node = "peer2.org1";
        Path keys = network.read(node).mspFolder().resolveSibling("tls");
        YamlEdit.set(
                network.config(node),
                "operations.tls",
                Map.of(
                        "enabled",
                        true,
                        "cert",
                        Map.of("file", keys + "/server.crt"),
                        "key",
                        Map.of("file", keys + "/server.key"),
                        "clientRootCAs",
                        Map.of("files", List.of(keys + "/ca.crt"))));
        start(node);
        TlsSettings own = network.read(node).tls();
        HttpClient operator = HttpClient.newBuilder()
                .proxy(HttpClient.Builder.NO_PROXY)
                .sslContext(JdkTls.forClient(own.client(), own.serverRoots()))
                .build();
        HttpClient unauthenticated = HttpClient.newBuilder()
                .proxy(HttpClient.Builder.NO_PROXY)
                .sslContext(anonymous(own))
                .build();
        assertThat(send(unauthenticated, "GET", node, "/healthz", "").statusCode())
                .isEqualTo(200);
        assertThat(send(unauthenticated, "GET", node, "/", "").statusCode()).isEqualTo(401);
        assertThat(send(unauthenticated, "PUT", node, "/logspec", "{\"spec\": \"debug\"}")
                        .statusCode())
                .isEqualTo(401);
        assertThat(send(operator, "PUT", node, "/logspec", "{\"spec\": \"debug\"}")
                        .statusCode())
                .isEqualTo(204);
        RUNNING.remove(node).close();
    }

    private static SSLContext anonymous(TlsSettings own) {
        return assertDoesNotThrow(() -> {
            KeyStore roots = KeyStore.getInstance(KeyStore.getDefaultType());
            roots.load(null, null);
            roots.setCertificateEntry("root", own.serverRoots().get(0));
            TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
            trust.init(roots);
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(null, trust.getTrustManagers(), null);
            return context;
        });
    }

    @Test
    void renewedCertificatesAreTakenUpOnlyWithTheirKeysAndTheNodeKeepsItsPlace() throws IOException {
        Path home = network.read(PEER).mspFolder().getParent();
        Path fresh = network.read("peer3.org1").mspFolder().getParent();
        ByteString before = memberSeenByOther().orElseThrow();
        Files.copy(
                fresh.resolve("tls/server.crt"), home.resolve("tls/server.crt"), StandardCopyOption.REPLACE_EXISTING);
        Files.copy(
                fresh.resolve("msp/signcerts/peer3.org1.example.com-cert.pem"),
                home.resolve("msp/signcerts/peer0.org1.example.com-cert.pem"),
                StandardCopyOption.REPLACE_EXISTING);
        await().during(ofMillis(600)).until(() -> get(PEER, "/healthz").statusCode() == 200);

        for (String key : List.of("tls/server.key", "msp/keystore/priv_sk")) {
            Files.copy(fresh.resolve(key), home.resolve(key), StandardCopyOption.REPLACE_EXISTING);
        }
        await().atMost(ofSeconds(30))
                .until(() ->
                        memberSeenByOther().filter(id -> !id.equals(before)).isPresent());
        submit();
    }

    private static Optional<ByteString> memberSeenByOther() throws IOException {
        try (NodeClient client = network.connect(OTHER)) {
            return client.status().getChannels(0).getMembersList().stream()
                    .filter(member -> member.getEndpoint()
                            .equals(network.read(PEER).address().toString()))
                    .map(MemberStatus::getPkiId)
                    .findFirst();
        }
    }
}
