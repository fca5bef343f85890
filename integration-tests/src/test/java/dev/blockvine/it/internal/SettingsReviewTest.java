package dev.blockvine.it.internal;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.node.Blockvine;
import dev.blockvine.node.common.internal.settings.SettingWarning;
import dev.blockvine.node.common.internal.settings.SettingsReview;
import dev.blockvine.node.internal.embedded.EmbeddedNode;
import dev.blockvine.node.server.internal.NodeFiles;
import dev.blockvine.scenarios.internal.processes.YamlEdit;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.slf4j.LoggerFactory;

/** Tests the warnings for typos, and for Fabric's settings that Blockvine ignores. */
class SettingsReviewTest {
    private static final String PEER = "peer0.org1";
    private static final String ORDERER = "orderer0";

    @TempDir
    static Path temp;

    private static NetworkFolder network;

    @BeforeAll
    static void write() throws IOException {
        network = NetworkWriter.write(
                temp, NetworkPlan.onFreePorts(NetworkPlan.Ordering.solo(10, ofSeconds(1)), List.of(1)));
    }

    private static Path copy(String node, String more) throws IOException {
        Path file = Files.createTempFile(network.home(node), "copy", ".yaml");
        Files.write(file, Files.readAllBytes(network.config(node)));
        YamlEdit.merge(file, more);
        return file;
    }

    private static List<String> warnings(Path file, Map<String, String> environment) {
        return SettingsReview.of(NodeFiles.read(file, environment)).stream()
                .map(SettingWarning::line)
                .toList();
    }

    /**
     * Returns the warnings that one key or variable causes. A key that begins with a capital letter is an orderer's.
     */
    private static List<String> warningsFor(String name, String value) throws IOException {
        if (name.toUpperCase(Locale.ROOT).matches("(CORE|COER|ORDERER)_.*")) {
            return warnings(network.config(name.startsWith("ORDERER") ? ORDERER : PEER), Map.of(name, value));
        }
        return warnings(copy(Character.isUpperCase(name.charAt(0)) ? ORDERER : PEER, name + ": " + value), Map.of());
    }

    @ParameterizedTest
    @CsvSource({
        "peer.tls.clientAuthRequierd, peer.tls.clientAuthRequired",
        "peer.tls.clientAuthRequire, peer.tls.clientAuthRequired",
        "peer.tls.clientAuthRequiired, peer.tls.clientAuthRequired",
        "peer.tls.clientAuthRequirad, peer.tls.clientAuthRequired",
        "peer.tls.client_auth_required, peer.tls.clientAuthRequired",
        "peer.tsl.enabled, peer.tls.enabled",
        "peer.clientAuthRequired, peer.tls.clientAuthRequired",
        "clientAuthRequired, peer.tls.clientAuthRequired",
        "peer.gossip.clientAuthRequired, peer.tls.clientAuthRequired",
        "operations.clientAuthRequired, operations.tls.clientAuthRequired",
        "peer.gossip.tls.enabled, peer.tls.enabled",
        "peer.bootstrap, peer.gossip.bootstrap",
        "tls.enabled, peer.tls.enabled",
        "peer.maxRecvMsgSise, peer.maxRecvMsgSize",
        "General.TLS.ClientAuthRequierd, General.TLS.ClientAuthRequired",
        "General.Cluster.TLS.ServerCertificate, General.Cluster.ServerCertificate",
        "General.Cluster.TLS.RootCAs, General.Cluster.RootCAs",
        "ORDERER_GENERAL_CLUSTER_TLS_ROOTCAS, ORDERER_GENERAL_CLUSTER_ROOTCAS",
        "General.NoExpirationChecks, General.Authentication.NoExpirationChecks",
        "CORE_PEER_TLS_CLIENTAUTHREQUIERD, CORE_PEER_TLS_CLIENTAUTHREQUIRED",
        "CORE_PEER_CLIENTAUTHREQUIRED, CORE_PEER_TLS_CLIENTAUTHREQUIRED",
        "COER_PEER_TLS_ENABLED, CORE_PEER_TLS_ENABLED",
        "core_peer_tls_enabled, CORE_PEER_TLS_ENABLED",
        "ORDERER_GENERAL_TLS_CLIENT_AUTH_REQUIRED, ORDERER_GENERAL_TLS_CLIENTAUTHREQUIRED",
        "ORDERER_TLS_ENABLED, ORDERER_GENERAL_TLS_ENABLED"
    })
    void aTypoGetsTheKeyThatWasMeant(String written, String meant) throws IOException {
        assertThat(warningsFor(written, "true"))
                .singleElement()
                .asString()
                .contains(written)
                .endsWith("You may mean " + meant + ".");
    }

    @ParameterizedTest
    @CsvSource({
        "peer.maxRecvMsgSize, 104857600",
        "peer.deliveryclient.reConnectBackoffThreshold, 3600s",
        "peer.profile.enabled, No",
        "peer.localMspType, BCCSP",
        "peer.BCCSP.PKCS11.Pin, ''",
        "peer.keepalive.interval, 90s",
        "General.TLS.TLSHandshakeTimeShift, 1h",
        "peer.tls.clientRootCAs.files, [ca.crt]",
        "peer.gossip.sendBuffSize, 7",
        "peer.adminService.listenAddress, a:1",
        "peer.myPlugin.enabled, true",
        "vm.docker.hostConfig.NetworkMode, bridge",
        "x-defaults.clientAuthRequired, true",
        "General.Backoff.Multiplier, 1.60",
        "General.Cluster.RPCTimeout, 0",
        "Metrics.Provider, prometheus",
        "CORE_PEER_CHAINCODELISTENADDRESS, a:1",
        "CORE_CHAINCODE_LOGGING_LEVEL, debug",
        "ORDERER_CA, ca.crt",
        "ORDERER_ADDRESS, a:1",
        "ORDERER_SERVICE_PORT, 7050"
    })
    void defaultsAndKeysThatDoNotMatterAreQuiet(String name, String value) throws IOException {
        assertThat(warningsFor(name, value)).isEmpty();
    }

    @Test
    void everySettingInTheManualsTablesGetsAWarningWithoutItsValue() throws IOException {
        String page = Files.readString(Outside.ROOT.resolve("docs/fabric.md"));
        List<String> keys = Pattern.compile("(?m)^\\| In `\\w+\\.yaml` \\| Blockvine instead \\|\\n((?:\\|.*\\n)+)")
                .matcher(page)
                .results()
                .flatMap(table -> table.group(1).lines())
                .flatMap(row -> Pattern.compile("`([^`]+)`")
                        .matcher(row.substring(0, row.indexOf('|', 1)))
                        .results())
                .map(found -> found.group(1)
                        .replace("PKCS11.*", "PKCS11.Pin")
                        .replace("Timeouts.*", "Timeouts.ReadTimeout")
                        .replace("*", "validators.vscc"))
                .toList();
        assertThat(keys).hasSizeGreaterThan(40);
        for (String key : keys) {
            boolean isOrderers = Character.isUpperCase(key.charAt(0));
            String variable = (isOrderers ? "ORDERER_" : "CORE_")
                    + key.toUpperCase(Locale.ROOT).replace('.', '_');
            for (String name : List.of(key, variable)) {
                assertThat(warningsFor(name, "hunter2"))
                        .as(name)
                        .singleElement()
                        .asString()
                        .contains(name, "has no effect: ")
                        .doesNotContain("hunter2");
            }
        }
    }

    @Test
    void aKeyLosesItsWarningWhereTheNodeReadsIt() throws IOException {
        String shift = "General.Cluster.TLSHandshakeTimeShift";
        Path tls = network.read(ORDERER).mspFolder().resolveSibling("tls");
        Path file = copy(ORDERER, shift + ": 1h");
        assertThat(warnings(file, Map.of())).singleElement().asString().startsWith(shift);
        YamlEdit.merge(
                file,
                "General.Cluster: {ListenPort: 1, ServerCertificate: %s, ServerPrivateKey: %s}"
                        .formatted(tls.resolve("server.crt"), tls.resolve("server.key")));
        assertThat(warnings(file, Map.of())).isEmpty();
    }

    @Test
    void aVariableWinsOverTheFile() throws IOException {
        assertThat(warnings(copy(PEER, "peer.maxRecvMsgSize: 5"), Map.of("CORE_PEER_MAXRECVMSGSIZE", "104857600")))
                .isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"peer.deliveryclient.addressOverrides", "CORE_PEER_DELIVERYCLIENT_ADDRESSOVERRIDES"})
    void aTypoInAListsItemIsFound(String name) throws IOException {
        assertThat(warningsFor(name, "[{from: 'a:1', to: 'b:2', caCertFile: ca.crt}]"))
                .singleElement()
                .asString()
                .endsWith("addressOverrides.caCertsFile.");
    }

    @Test
    void aMisplacedSectionIsOneWarningAndTheirNumberIsBounded() throws IOException {
        assertThat(warningsFor("gossip", "{bootstrap: 'a:1', orgLeader: true, election: {leaderAliveThreshold: 1s}}"))
                .singleElement()
                .asString()
                .contains("like 2 more");
        assertThat(warningsFor(
                        "peer",
                        IntStream.range(0, 60)
                                .mapToObj(i -> "s" + i + ": {orgLeader: true}")
                                .collect(Collectors.joining(", ", "{", "}"))))
                .hasSize(50);
    }

    @Test
    void theErrorForAMissingKeyNamesItsTypo() throws IOException {
        Path file = copy(PEER, "peer: {listenAddress: '', listenAdress: 'a:1'}");
        assertThatThrownBy(() -> NodeFiles.read(file, Map.of()))
                .hasMessageContaining("peer.listenAddress is not set")
                .hasMessageContaining("peer.listenAdress (" + file + " line ");
    }

    @ParameterizedTest
    @ValueSource(strings = {"check", "the library"})
    void warningsNameFileAndLineAndRefuseNothing(String way) throws IOException {
        Path file = copy(PEER, "peer: {tls: {clientAuthRequierd: true}, maxSendMsgSize: 1000}");
        int line =
                Files.readAllLines(file).stream().map(String::strip).toList().indexOf("clientAuthRequierd: true") + 1;
        assertThat(
                        way.equals("check")
                                ? Cli.run("check", "--config", file, "--offline")
                                        .succeeded()
                                : logOfAStart(file))
                .contains(
                        "peer.tls.clientAuthRequierd (" + file + " line " + line + ")",
                        "You may mean peer.tls.clientAuthRequired",
                        "peer.maxSendMsgSize (" + file);
    }

    private static String logOfAStart(Path file) {
        Logger logger = (Logger) LoggerFactory.getLogger(EmbeddedNode.class);
        ListAppender<ILoggingEvent> log = new ListAppender<>();
        log.start();
        logger.addAppender(log);
        logger.setLevel(Level.WARN);
        try {
            Blockvine.builder().settings(file).start().close();
        } finally {
            logger.setLevel(null);
            logger.detachAppender(log);
        }
        return log.list.stream().map(ILoggingEvent::getFormattedMessage).collect(Collectors.joining("\n"));
    }
}
