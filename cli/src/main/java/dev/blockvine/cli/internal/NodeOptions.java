package dev.blockvine.cli.internal;

import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.orderer.internal.settings.OrdererFile;
import dev.blockvine.node.server.internal.NodeFiles;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.live.Proxies;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The options that say which node a command talks to, and with which identity. */
final class NodeOptions {
    @Parameters(arity = "0..1", paramLabel = "DIR", description = "A folder that init wrote.")
    private @Nullable Path folder;

    @Option(names = "--node", paramLabel = "NAME", description = "With DIR: the node to talk to.")
    private @Nullable String node;

    @Option(
            names = "--config",
            paramLabel = "FILE",
            description = "Instead of DIR: the core.yaml or orderer.yaml of the node to talk to.")
    private @Nullable Path config;

    @Option(
            names = "--msp",
            paramLabel = "FOLDER",
            description =
                    "The identity to sign with (default: with DIR, the organisation's User1; otherwise the node's own).")
    private @Nullable Path msp;

    /** A node that the options name. */
    record Choice(String name, NodeFile file, @Nullable Path msp) {
        NodeClient connect() {
            return new NodeClient(file, msp);
        }
    }

    /** A node that has answered. */
    record Reached(Choice choice, NodeClient client, NodeStatus status) implements AutoCloseable {
        /**
         * Returns the channel that a command should use. That is {@code wanted}, which the node must be on. If {@code
         * wanted} is null, the node must be on exactly one channel, which is returned.
         */
        String channel(@Nullable String wanted) {
            List<String> joined = status.getChannelsList().stream()
                    .map(ChannelStatus::getName)
                    .toList();
            if (wanted == null ? joined.size() != 1 : !joined.contains(wanted)) {
                throw new SetupException(
                        "The channels of " + status.getName() + " are " + joined,
                        joined.isEmpty() ? "Start it with --join" : "Name one of them with --channel");
            }
            return wanted == null ? joined.get(0) : wanted;
        }

        @Override
        public void close() {
            client.close();
        }
    }

    Optional<NetworkFolder> network() {
        return Optional.ofNullable(folder).map(NetworkFolder::open);
    }

    List<Choice> choices() {
        if (config != null && folder == null && node == null) {
            NodeFile file = NodeFiles.read(config, System.getenv());
            return List.of(new Choice(file.name(), file, msp));
        }
        if (folder == null || config != null) {
            throw new SetupException(
                    "It is not clear which node to talk to",
                    "Give either DIR, with or without --node, or --config FILE");
        }
        NetworkFolder network = NetworkFolder.open(folder);
        return network.select(node == null ? List.of() : List.of(node)).stream()
                .map(name -> {
                    // Pass on only the proxy environment variables. An override such as CORE_PEER_ADDRESS would wrongly
                    // apply to every node in the folder.
                    NodeFile file = NodeFiles.read(network.config(name), Proxies.variablesIn(System.getenv()));
                    return new Choice(
                            name,
                            file,
                            msp != null ? msp : NetworkFolder.userBeside(file).orElse(null));
                })
                .toList();
    }

    /** Returns the first node that answers. Peers are tried before orderers. */
    Reached reach() throws IOException {
        List<IOException> failures = new ArrayList<>();
        for (Choice choice : choices().stream()
                .sorted(Comparator.comparing(choice -> choice.file instanceof OrdererFile))
                .toList()) {
            NodeClient client = choice.connect();
            try {
                return new Reached(choice, client, client.status());
            } catch (IOException e) {
                client.close();
                failures.add(e);
            }
        }
        throw new IOException("No node answers (" + Text.cause(failures.get(0)) + "). "
                + (folder == null ? "Check that it is running." : "Start them with: blockvine up " + folder));
    }
}
