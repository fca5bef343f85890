package dev.blockvine.it.internal;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.orderer.internal.settings.OrdererFile;
import dev.blockvine.node.peer.internal.settings.PeerFile;
import dev.blockvine.scenarios.internal.processes.YamlEdit;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.AbstractMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Checks that docs/settings.md lists the keys that the code reads. Every key can also be set by an environment
 * variable, so the test learns which keys are read by recording which variables are looked up.
 */
class SettingsReferenceTest {
    private static final Pattern CODE = Pattern.compile("`([^`]+)`");

    private final Set<String> read = new TreeSet<>();
    private final Map<String, String> watching = new AbstractMap<>() {
        @Override
        public String get(Object variable) {
            // Drop the CORE_ or ORDERER_ prefix. Also drop the suffixes for a list's items and for Kafka's files, which
            // the page describes in words and does not list.
            read.add(variable.toString()
                    .replaceAll("^(CORE|ORDERER)_|_\\d+_.*", "")
                    .replaceFirst("^(KAFKA_.*)_FILE$", "$1"));
            return null;
        }

        @Override
        public Set<Entry<String, String>> entrySet() {
            return Set.of();
        }
    };

    @Test
    void thePageListsExactlyTheKeysThatAreRead(@TempDir Path temp) throws IOException {
        NetworkFolder network = NetworkWriter.write(
                temp, NetworkPlan.onFreePorts(NetworkPlan.Ordering.solo(10, ofSeconds(1)), List.of(1)));
        // Some keys are read only when others are set.
        YamlEdit.merge(
                network.config("orderer0"),
                "{General: {Cluster: {ListenPort: 1}}, Kafka: {TLS: {Enabled: true}, SASLPlain: {Enabled: true, User: a, Password: b}}}");
        PeerFile peer = PeerFile.read(network.config("peer0.org1"), watching);
        OrdererFile orderer = OrdererFile.read(network.config("orderer0"), watching);
        orderer.admin();
        for (NodeFile file : List.of(peer, orderer)) {
            file.transport();
            file.tls();
            file.signer(file.trust());
        }
        YamlEdit.merge(
                network.config("peer0.org1"),
                "peer: {tls: {clientCert: {file: %s}, clientKey: {file: %s}}}"
                        .formatted(
                                peer.mspFolder().resolveSibling("tls/server.crt"),
                                peer.mspFolder().resolveSibling("tls/server.key")));
        PeerFile.read(network.config("peer0.org1"), watching).tls();
        YamlEdit.merge(
                network.config("orderer0"),
                "General: {Cluster: {ServerCertificate: %s, ServerPrivateKey: %s}}"
                        .formatted(
                                orderer.mspFolder().resolveSibling("tls/server.crt"),
                                orderer.mspFolder().resolveSibling("tls/server.key")));
        OrdererFile.read(network.config("orderer0"), watching).transport();
        Set<String> expected = listed();
        // The page describes the proxy's variables in words, as no key stands for them.
        expected.addAll(List.of("HTTPS_PROXY", "https_proxy"));
        assertThat(read).containsExactlyInAnyOrderElementsOf(expected);
    }

    /**
     * Returns the keys in the first column of the page's tables. A name that begins with a dot is in the same section
     * as the first key of its row.
     */
    private static Set<String> listed() throws IOException {
        Set<String> keys = new TreeSet<>();
        String section = null;
        for (String line : Files.readAllLines(Outside.ROOT.resolve("docs/settings.md"))) {
            if (!line.startsWith("|")) {
                section = null;
            } else if (line.startsWith("| Key |")) {
                section = "";
            } else if (line.startsWith("| Under ")) {
                section = names(line).findFirst().orElseThrow();
            } else if (section != null) {
                List<String> names = names(line).toList();
                for (String name : names) {
                    String key = name.startsWith(".") ? names.get(0).replaceFirst("\\.\\w+$", "") + name : name;
                    keys.add((section + key).toUpperCase(Locale.ROOT).replace('.', '_'));
                }
            }
        }
        return keys;
    }

    private static Stream<String> names(String row) {
        return CODE.matcher(row.substring(0, row.indexOf('|', 1))).results().map(found -> found.group(1));
    }
}
