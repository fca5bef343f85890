package dev.blockvine.it.internal;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.blockvine.cli.internal.check.Findings;
import dev.blockvine.cli.internal.check.NodeCheck;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.node.server.internal.LiveNode;
import dev.blockvine.node.server.internal.NodeFiles;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.scenarios.internal.processes.YamlEdit;
import dev.blockvine.trust.internal.provision.CertificateAuthority;
import dev.blockvine.trust.internal.provision.IssuedCertificate;
import dev.blockvine.trust.internal.provision.KeyType;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Tests {@code blockvine check}. An orderer and three peers run throughout, and each test checks a changed copy of a
 * node's settings.
 */
class CheckCommandTest {
    private static final String PEER = "peer0.org1";
    private static final String ORG_PEER = "peer1.org1";
    private static final String FOREIGNER = "peer0.org2";
    private static final String ORDERER = "orderer0";
    private static final List<LiveNode> running = new ArrayList<>();

    @TempDir
    static Path temp;

    private static NetworkFolder network;

    @BeforeAll
    static void start() throws IOException {
        network = NetworkWriter.write(
                temp.resolve("net"),
                NetworkPlan.onFreePorts(NetworkPlan.Ordering.solo(1, ofMillis(50)), List.of(2, 1)));
        network.nodes().forEach(node -> running.add(LiveNode.start(network.read(node), List.of(network.genesis()))));
    }

    @AfterAll
    static void stop() {
        running.parallelStream().forEach(LiveNode::close);
    }

    private static Path copy(String node, Object... keysAndValues) throws IOException {
        Path file = Files.createTempFile(network.home(node), "copy", ".yaml");
        Files.write(file, Files.readAllBytes(network.config(node)));
        for (int i = 0; i < keysAndValues.length; i += 2) {
            YamlEdit.set(file, (String) keysAndValues[i], keysAndValues[i + 1].toString());
        }
        return file;
    }

    /** Runs the command, and returns each finding as "severity setting: cause | fix". */
    private static List<String> check(Path config, Object... options) {
        Cli run = Cli.run(Stream.concat(Stream.of("check", "--json", "--config", config), Stream.of(options))
                .toArray());
        JsonObject report = JsonParser.parseString(run.out()).getAsJsonObject();
        List<String> found = report.getAsJsonArray("findings").asList().stream()
                .map(JsonElement::getAsJsonObject)
                .map(each -> "%s %s: %s | %s"
                        .formatted(Stream.of("severity", "setting", "cause", "fix")
                                .map(key -> each.get(key).getAsString())
                                .toArray()))
                .toList();
        boolean ok = found.stream().noneMatch(finding -> finding.startsWith("error"));
        assertThat(report.get("ok").getAsBoolean()).isEqualTo(ok);
        assertThat(run.status()).isEqualTo(ok ? 0 : 1);
        return found;
    }

    private static void isOnly(List<String> found, String start, String... words) {
        assertThat(found).singleElement().asString().startsWith(start).contains(words);
    }

    private static List<Findings.Finding> withClockOff(Duration skew, Path config, Optional<Duration> timeout) {
        return NodeCheck.of(NodeFiles.read(config, Map.of()), List.of(), Clock.offset(Clock.systemUTC(), skew), timeout)
                .all();
    }

    private static Path crypto(String node, String file) {
        return network.read(node).mspFolder().resolveSibling(file);
    }

    private static String address(String node) {
        return network.read(node).address().toString();
    }

    private static String deadAddress() throws IOException {
        return "127.0.0.1:" + NetworkPlan.freePorts(1).get(0);
    }

    private static CertificateAuthority authority() {
        return CertificateAuthority.root(
                "ca",
                CertificateAuthority.Terms.standard(
                        "test", KeyType.ECDSA_P256, Instant.now().minus(ofDays(100)), new SplittableRandom(1)));
    }

    private static Path withTls(String node, Duration left, String... hosts) throws IOException {
        IssuedCertificate issued = authority().until(Instant.now().plus(left)).issueForTls("node", List.of(hosts));
        Path folder = Files.createTempDirectory(temp, "tls");
        Path certificate =
                Files.write(folder.resolve("crt"), issued.certificatePem().toByteArray());
        Path key = Files.write(folder.resolve("key"), issued.keyPem().toByteArray());
        return network.isOrderer(node)
                ? copy(node, "General.TLS.Certificate", certificate, "General.TLS.PrivateKey", key)
                : copy(node, "peer.tls.cert.file", certificate, "peer.tls.key.file", key);
    }

    /**
     * Writes an MSP folder under a CA that no channel knows, with a certificate that stays valid for the duration
     * {@code left}.
     */
    private static Path msp(Duration left) throws IOException {
        CertificateAuthority authority = authority();
        IssuedCertificate issued = authority.until(Instant.now().plus(left)).issue("node");
        Path folder = Files.createTempDirectory(temp, "msp");
        for (var part : Map.of(
                        "cacerts", authority.own().certificatePem(),
                        "admincerts", issued.certificatePem(),
                        "signcerts", issued.certificatePem(),
                        "keystore", issued.keyPem())
                .entrySet()) {
            Files.write(
                    Files.createDirectory(folder.resolve(part.getKey())).resolve("a.pem"),
                    part.getValue().toByteArray());
        }
        return folder;
    }

    private static List<Map<String, Long>> refusals() {
        return running.stream()
                .map(LiveNode::status)
                .map(NodeStatus::getRefusedMap)
                .toList();
    }

    @Test
    void soundNodesPassWhileTheyRunAndNobodyRefusesAnything() {
        List<Map<String, Long>> before = refusals();
        for (String node : List.of(PEER, ORDERER)) {
            assertThat(Cli.run("check", "--config", network.config(node)).succeeded())
                    .isEqualToIgnoringNewLines(network.config(node) + " has no errors and no warnings.");
        }
        assertThat(refusals()).isEqualTo(before);
    }

    @Test
    void aSigningKeyOfAnotherCertificate() throws IOException {
        Path config = copy(PEER, "peer.BCCSP.SW.FileKeyStore.KeyStore", crypto(ORG_PEER, "msp/keystore"));
        isOnly(check(config, "--offline"), "error peer.mspConfigPath: No key in", "| Put the certificate's");
    }

    @Test
    void aTlsKeyOfAnotherCertificate() throws IOException {
        Path key = crypto(ORG_PEER, "tls/server.key");
        isOnly(check(copy(PEER, "peer.tls.key.file", key), "--offline"), "error peer.tls.key.file", "not belong");
        for (String setting : List.of("General.TLS.PrivateKey", "Admin.TLS.PrivateKey")) {
            isOnly(check(copy(ORDERER, setting, key), "--offline"), "error " + setting, "not belong");
        }
    }

    @Test
    void anExpiredCertificateIsAnErrorAndOneThatSoonExpiresAWarning() throws IOException {
        isOnly(check(withTls(PEER, ofDays(-1), "127.0.0.1"), "--offline"), "error peer.tls.cert.file", "expired at");
        isOnly(check(withTls(PEER, ofDays(29), "127.0.0.1"), "--offline"), "warning peer.tls.cert.file", "expires");
        assertThat(check(withTls(PEER, ofDays(31), "127.0.0.1"), "--offline")).isEmpty();
        isOnly(
                check(copy(PEER, "peer.mspConfigPath", msp(ofDays(-1)), "peer.fileSystemPath", "new"), "--offline"),
                "error peer.mspConfigPath",
                "expired at",
                "| Renew it");
    }

    @Test
    void aHostMissingFromTheTlsNames() throws IOException {
        Path config = withTls(PEER, ofDays(99), "127.0.0.1", "*.example.test");
        YamlEdit.set(config, "peer.gossip.externalEndpoint", "Peer.Example.test:7051");
        assertThat(check(config, "--offline")).isEmpty();
        YamlEdit.set(config, "peer.gossip.externalEndpoint", "a.b.example.test:7051");
        isOnly(
                check(config, "--offline"),
                "error peer.gossip.externalEndpoint",
                "does not name a.b.example.test, only *.example.test, 127.0.0.1");
        isOnly(
                check(withTls(ORDERER, ofDays(99), "localhost"), "--offline"),
                "error orderers of channel mychannel",
                "General.TLS.Certificate",
                "does not name 127.0.0.1");
    }

    @Test
    void aWrongMspIdByTheStoredChannelOrAGivenBlock() throws IOException {
        isOnly(check(copy(PEER, "peer.localMspId", "Org2MSP"), "--offline"), "error peer.localMspId", "to Org1MSP");
        isOnly(
                check(copy(ORDERER, "General.LocalMSPID", "Orderer"), "--offline"),
                "error General.LocalMSPID",
                "| Set it to OrdererMSP");
        Path unjoined = copy(PEER, "peer.localMspId", "org1msp", "peer.fileSystemPath", "new");
        assertThat(Cli.run("check", "--config", unjoined, "--offline").succeeded())
                .contains("not checked: the MSP ID");
        for (String option : List.of("--join", "--block")) {
            isOnly(check(unjoined, "--offline", option, network.genesis()), "error peer.localMspId", "to Org1MSP");
        }
        isOnly(check(unjoined), "error peer.localMspId", "the bootstrap peer peer1.org1", "(Org1MSP)");
        assertThat(network.home(PEER).resolve("new")).doesNotExist();
    }

    @Test
    void anIdentityThatTheChannelDoesNotKnow() throws IOException {
        Path config = copy(PEER, "peer.mspConfigPath", msp(ofDays(99)));
        isOnly(check(config, "--offline"), "error peer.mspConfigPath", "mychannel refuses", "no valid chain");
        YamlEdit.set(config, "peer.localMspId", "Org\t3");
        isOnly(check(config, "--offline"), "error peer.localMspId", "Org\\u00093", "[Org1MSP, Org2MSP]");
    }

    @Test
    void aBootstrapPeerOfAnotherOrganisation() throws IOException {
        Path config = copy(PEER, "peer.gossip.bootstrap", address(FOREIGNER));
        isOnly(check(config), "error peer.gossip.bootstrap", "(Org2MSP)", "| List only peers of Org1MSP");
        YamlEdit.set(config, "peer.fileSystemPath", "new");
        isOnly(check(config), "error peer.gossip.bootstrap", "tlsca.org2", "another organisation");
    }

    @Test
    void theNodesOwnAddressAndTheBootstrapPeersMixedUp() throws IOException {
        Path config =
                copy(PEER, "peer.gossip.bootstrap", address(PEER), "peer.gossip.externalEndpoint", address(ORG_PEER));
        assertThat(check(config))
                .satisfiesExactly(
                        first -> assertThat(first)
                                .startsWith("error peer.gossip.externalEndpoint: peer1.org1")
                                .contains("not this node"),
                        second -> assertThat(second).startsWith("warning peer.gossip.bootstrap: It names only"));
    }

    @Test
    void endpointsThatCannotBeReached() throws IOException {
        String dead = deadAddress();
        Path config = copy(
                PEER,
                "peer.gossip.bootstrap",
                dead,
                "peer.gossip.externalEndpoint",
                "localhost" + dead.substring(dead.indexOf(':')));
        YamlEdit.set(
                config, "peer.deliveryclient.addressOverrides", List.of(Map.of("from", address(ORDERER), "to", dead)));
        assertThat(check(config))
                .allMatch(finding -> finding.contains("cannot be reached"))
                .map(finding -> finding.substring(0, finding.indexOf(':')))
                .containsExactly(
                        "error peer.gossip.bootstrap",
                        "error peer.deliveryclient.addressOverrides",
                        "warning peer.gossip.externalEndpoint");
    }

    @Test
    void anEndpointThatNeverAnswers() throws IOException {
        try (ServerSocket silent = new ServerSocket(0, 50, InetAddress.getAllByName(NetworkPlan.HOST)[0])) {
            Path config = copy(PEER, "peer.gossip.bootstrap", "127.0.0.1:" + silent.getLocalPort());
            assertThat(check(config, "--timeout", "200ms"))
                    .anyMatch(finding -> finding.matches("error peer.gossip.bootstrap: .* does not answer in TLS.*"));
        }
    }

    @Test
    void aSkewedClock() {
        assertThat(withClockOff(ofHours(1), network.config(PEER), Optional.of(ofSeconds(30))))
                .allMatch(finding ->
                        finding.setting().equals("clock") && finding.fix().contains("NTP"))
                .map(finding -> finding.cause().substring(0, finding.cause().indexOf(' ')))
                .containsExactly(address(ORG_PEER), address(ORDERER));
        assertThat(withClockOff(ofHours(-1), network.config(PEER), Optional.empty()))
                .isNotEmpty()
                .allMatch(finding -> finding.cause().contains("this machine's clock says"));
    }

    @Test
    void everyMistakeIsReportedWithItsFix() throws IOException {
        Path config = copy(
                PEER,
                "peer.tls.key.file",
                crypto(ORG_PEER, "tls/server.key"),
                "peer.BCCSP.SW.FileKeyStore.KeyStore",
                "nowhere",
                "peer.localMspId",
                "Org2MSP",
                "peer.gossip.bootstrap",
                deadAddress());
        Cli run = Cli.run("check", "--config", config);
        run.failedInOneLine(1, "has 4 errors and no warnings");
        assertThat(run.out().lines().filter(line -> line.startsWith("error: ")))
                .containsExactly(
                        "error: peer.mspConfigPath",
                        "error: peer.tls.key.file",
                        "error: peer.localMspId",
                        "error: peer.gossip.bootstrap");
        assertThat(run.out().lines().filter(line -> line.startsWith("  Fix: "))).hasSize(4);
    }

    @Test
    void aFileThatDoesNotLoadIsWrongUsage() {
        Cli.run("check", "--config", temp.resolve("absent.yaml")).failedInOneLine(2, "absent.yaml");
        Cli.run("check", "--config", network.config(PEER), "--join", network.config(PEER))
                .failedInOneLine(2, "or a later config block");
    }
}
