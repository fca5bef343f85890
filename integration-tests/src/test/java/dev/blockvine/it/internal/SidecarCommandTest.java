package dev.blockvine.it.internal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.node.peer.internal.settings.PeerFile;
import dev.blockvine.node.server.internal.LiveNode;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.scenarios.internal.processes.YamlEdit;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.yaml.snakeyaml.Yaml;

/** Tests what {@code blockvine sidecar} prints, and how a node reads the printed settings. */
@Timeout(60)
class SidecarCommandTest {
    @TempDir
    Path temp;

    private Path net;
    private Path config;
    private Path genesis;
    private List<Endpoint> orderers;

    @BeforeEach
    void write() {
        net = temp.resolve("it's a net");
        Cli.run("init", net, "--orgs", 1, "--peers", 1, "--orderers", 4, "--consensus", "bft")
                .succeeded();
        NetworkFolder folder = NetworkFolder.open(net);
        config = folder.config("peer0.org1");
        genesis = folder.genesis();
        orderers = folder.orderers().stream()
                .map(name -> folder.read(name).address())
                .toList();
    }

    private Cli sidecar(Object... args) {
        return Cli.run(Stream.concat(Stream.of("sidecar", "--config", config, "--block", genesis), Stream.of(args))
                .toArray());
    }

    private static Map<Endpoint, Endpoint> overrides(PeerFile peer) {
        return peer.settings().protocols().feed().overrides().entrySet().stream()
                .collect(Collectors.toMap(
                        Map.Entry::getKey, entry -> entry.getValue().endpoint()));
    }

    @Test
    void thePeersOverridesMatchTheRoutesOfTheRunningNode() throws IOException {
        Path fabricPeer = Files.copy(config, config.resolveSibling("peer.yaml"));
        YamlEdit.merge(config, sidecar("--for", "node").succeeded());
        PeerFile node = PeerFile.read(config, Map.of());
        assertThat(node.settings().fabric().routes().keySet()).containsExactlyElementsOf(orderers);
        try (LiveNode running = LiveNode.start(node, List.of(genesis))) {
            assertThat(running.status().getChannels(0).getWarningsList()).isEmpty();
            assertThat(new Yaml().loadAll(Cli.run("sidecar", "--config", config).succeeded()))
                    .hasSize(2);
            YamlEdit.merge(
                    fabricPeer,
                    Cli.run("sidecar", "--config", config, "--for", "peer").succeeded());
        }
        PeerFile peer = PeerFile.read(fabricPeer, Map.of());
        assertThat(overrides(peer)).isEqualTo(node.settings().fabric().routes());
        assertThat(peer.settings().protocols().election().mode()).isEqualTo(ElectionSettings.Mode.STATIC_LEADER);

        YamlEdit.merge(config, sidecar("--for", "peer").succeeded());
        Cli.run("peer", "--config", config).failedInOneLine(2, "from itself", "for the Fabric peer");
    }

    @Test
    void variablesSurviveAShellAndAStandbyTakesOneOrderer() throws Exception {
        Path script = Files.writeString(
                temp.resolve("env.sh"),
                sidecar("--env", "--for", "peer", "--standby", "other:7051", "--first-port", 30_001)
                        .succeeded());
        Map<String, String> variables = Cli.exec(new ProcessBuilder("sh", "-c", ". \"$0\"; env", script.toString()))
                .succeeded()
                .lines()
                .filter(line -> line.startsWith("CORE_"))
                .collect(Collectors.toMap(
                        line -> line.substring(0, line.indexOf('=')), line -> line.substring(line.indexOf('=') + 1)));
        Map<Endpoint, Endpoint> overrides = overrides(PeerFile.read(config, variables));
        assertThat(overrides).containsOnlyKeys(orderers).containsEntry(orderers.get(3), new Endpoint("other", 7051));
        assertThat(Set.copyOf(overrides.values())).hasSize(4);
        assertThat(sidecar("--json").json().keySet()).containsExactly("node", "peer");
    }

    @Test
    void wrongUseIsNamed() {
        sidecar("--block", config).failedInOneLine(2, "Cannot use", "peer channel fetch config");
        sidecar("--host", "a:1").failedInOneLine(2, "--host");
        sidecar("--first-port", 65_535).failedInOneLine(2, "No free port");
        Cli.run("sidecar", "--config", config).failedInOneLine(1, "give --block");
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            quoteCharacter = '"',
            value = {
                "sidecar: {routes: [{from: 'a:1', to: 'b:2'}, {from: 'a:2', to: 'c:2'}]}|a port of its own",
                "sidecar: {routes: [{from: 'a:1', to: 'b:2'}, {from: 'a:1', to: 'b:3'}]}|each orderer once",
                "sidecar: {routes: [{from: 'a:1'}]}|routes.0.to is not set",
                "sidecar: {routes: [{from: 'a:1', to: 'b:2', via: x}]}|routes.0.via",
                "sidecar: {routes: {from: 'a:1', to: 'b:2'}}|is not a list",
                "sidecar: {routes: ['a:1']}|routes.0",
                "sidecar: {routes: 'a:1'}|Write a list",
                "fabric: {fullMember: true, sendBlocks: false}|would get no blocks",
                "ledger: {window: 1000}|from 1 MB to 64 TB",
                "ledger: {window: {to: 1 GB}}|is not a setting"
            })
    void aWrongSettingIsNamed(String setting, String message) throws IOException {
        YamlEdit.merge(config, "blockvine: {" + setting + "}");
        Cli.run("peer", "--config", config).failedInOneLine(2, message);
    }
}
