package dev.blockvine.cli.internal;

import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.node.common.internal.settings.ConfigBlockFile;
import dev.blockvine.node.peer.internal.settings.PeerFile;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.yaml.snakeyaml.DumperOptions;
import org.yaml.snakeyaml.Yaml;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        name = "sidecar",
        description =
                "Prints the settings with which a Fabric peer takes its blocks from a Blockvine node, and the node's routes for it. It changes nothing.",
        footer = {
            "%nExamples:",
            "  blockvine sidecar --config sidecar.yaml --block config.block",
            "  blockvine sidecar --config sidecar.yaml --for peer --env"
        })
final class SidecarCommand extends Subcommand {
    @Option(names = "--config", required = true, paramLabel = "FILE", description = "The Blockvine node's settings.")
    private Path config;

    @Option(
            names = "--block",
            paramLabel = "FILE",
            description = "The newest config block of a channel; may be repeated (default: those of the running node).")
    private List<Path> blocks = new ArrayList<>();

    @Option(names = "--for", paramLabel = "node|peer", description = "Prints only the one's settings.")
    private @Nullable Side side;

    @Option(
            names = "--host",
            paramLabel = "NAME",
            description =
                    "How the peer names the node in new routes, as in the node's TLS certificate (default: the host of peer.address).")
    private @Nullable String host;

    @Option(
            names = "--first-port",
            paramLabel = "PORT",
            description = "New routes get the free ports from this one on (default: the one after the node's own).")
    private @Nullable Integer firstPort;

    @Option(
            names = "--ca",
            paramLabel = "PATH",
            description = "Where the peer finds the node's TLS root certificate (default: peer.tls.rootcert.file).")
    private @Nullable String ca;

    @Option(
            names = "--standby",
            paramLabel = "HOST:PORT",
            description =
                    "The peer.address of another sidecar of the organisation, from which the peer goes on while this one is down.")
    private @Nullable Endpoint standby;

    @Option(
            names = "--env",
            description = "Prints shell variables. A peer reads its overrides from one since Fabric 2.5.15 and 3.1.4.")
    private boolean env;

    @Option(names = "--json", description = "Prints one JSON object.")
    private boolean json;

    enum Side {
        node,
        peer
    }

    @Override
    void run(PrintWriter out) throws IOException {
        if (env && json) {
            throw new SetupException("--env and --json are both given", "Choose one");
        }
        PeerFile file = PeerFile.read(config, System.getenv());
        Map<Endpoint, Endpoint> present = file.settings().fabric().routes();
        int ownPort = file.settings().listen().port();
        int first = Objects.requireNonNullElse(firstPort, Math.min(Endpoint.MAX_PORT, ownPort + 1));
        checkRange("--first-port", first, 1, Endpoint.MAX_PORT);
        String name = Objects.requireNonNullElse(host, file.address().host());
        if (Endpoint.of(name, first).isEmpty() || Endpoint.parse(name).isPresent()) {
            throw new SetupException(
                    "--host cannot be \"" + name + "\"", "Give a host name or an IP address, without a port");
        }
        SidecarPlan plan = SidecarPlan.of(
                blocks.isEmpty()
                        ? running(file)
                        : blocks.stream()
                                .map(block -> ConfigBlockFile.read(block, "use", file.trust())
                                        .config())
                                .toList(),
                present,
                name,
                IntStream.rangeClosed(first, Endpoint.MAX_PORT)
                        .filter(port -> port != ownPort
                                && present.values().stream().noneMatch(to -> to.port() == port)
                                && NetworkPlan.isFree(port))
                        .iterator(),
                standby,
                file.tlsRoots().map(roots -> ca != null ? ca : roots.toString()).orElse(null));
        if (json) {
            Json.print(
                    out,
                    side == null
                            ? Json.object("node", plan.forNode(), "peer", plan.forPeer())
                            : side == Side.node ? plan.forNode() : plan.forPeer());
            return;
        }
        if (side != Side.peer) {
            out.println(
                    plan.routes().equals(present)
                            ? "# For the Blockvine node, which has these already."
                            : "# For the Blockvine node. Restart it with these, and let it catch up, before you change the peer.");
            print(out, plan.forNode());
        }
        if (side == null) {
            out.println(env ? "" : "---");
        }
        if (side != Side.node) {
            out.println(
                    "# For the Fabric peer, in the place of the same keys. Other peers will get no blocks from it.");
            print(out, plan.forPeer());
        }
    }

    private void print(PrintWriter out, Map<String, Object> settings) {
        if (env) {
            printVariables(out, "CORE", settings);
        } else {
            DumperOptions style = new DumperOptions();
            style.setDefaultFlowStyle(DumperOptions.FlowStyle.BLOCK);
            style.setSplitLines(false);
            style.setIndicatorIndent(2);
            style.setIndentWithIndicator(true);
            out.print(new Yaml(style).dump(settings));
        }
        out.flush();
    }

    private static void printVariables(PrintWriter out, String name, Object value) {
        if (value instanceof Map<?, ?> section) {
            section.forEach((key, below) ->
                    printVariables(out, name + "_" + key.toString().toUpperCase(Locale.ROOT), below));
        } else {
            out.println("export " + name + "="
                    + (value instanceof List<?> ? "'" + Json.text(value).replace("'", "'\\''") + "'" : value));
        }
    }

    private static List<ChannelConfig> running(PeerFile file) throws IOException {
        try (NodeClient client = new NodeClient(file, null)) {
            List<ChannelConfig> configs = new ArrayList<>();
            for (ChannelStatus channel : client.status().getChannelsList()) {
                configs.add(client.configAt(client.block(channel.getName(), SeekInfos.NEWEST)));
            }
            if (configs.isEmpty()) {
                throw new IOException("it has joined no channel");
            }
            return configs;
        } catch (IOException e) {
            throw new IOException(
                    "Cannot read the channels of " + file.name() + " (" + Text.cause(e)
                            + "). Start it with --join, or give --block.",
                    e);
        }
    }
}
