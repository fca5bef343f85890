package dev.blockvine.localnet.internal;

import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.server.internal.NodeFiles;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * The folder of a local network. It holds {@code genesis.block}, {@code crypto/}, and each node's settings under {@code
 * nodes/NAME/}.
 */
public record NetworkFolder(Path root, List<String> nodes) {
    static final String PEER_FILE = "core.yaml";
    static final String ORDERER_FILE = "orderer.yaml";

    public static NetworkFolder open(Path root) {
        NetworkFolder unlisted = new NetworkFolder(root, List.of());
        List<String> nodes;
        try (Stream<Path> entries = Files.list(root.resolve("nodes"))) {
            nodes = entries.map(entry -> entry.getFileName().toString())
                    .filter(name -> Files.exists(unlisted.config(name)))
                    .sorted(Comparator.comparing(NetworkFolder::sortKey))
                    .toList();
        } catch (IOException e) {
            nodes = List.of();
        }
        if (nodes.isEmpty()) {
            throw new SetupException(root + " holds no network", "Write one with: blockvine init " + root);
        }
        return new NetworkFolder(root, nodes);
    }

    /** Sorts the orderers first and then the peers by organisation, with numbers in their natural order. */
    private static String sortKey(String node) {
        String org = node.contains(".") ? node.substring(node.indexOf('.')) : "";
        return Pattern.compile("\\d+")
                .matcher(org + " " + node)
                .replaceAll(digits -> "0".repeat(Math.max(0, 9 - digits.group().length())) + digits.group());
    }

    /** Returns the named nodes, or all nodes if {@code names} is empty. An unknown name is refused. */
    public List<String> select(List<String> names) {
        for (String name : names) {
            if (!nodes.contains(name)) {
                throw new SetupException(
                        root + " has no node \"" + name + "\"", "Its nodes are " + String.join(", ", nodes));
            }
        }
        return names.isEmpty() ? nodes : names.stream().distinct().toList();
    }

    public List<String> orderers() {
        return nodes.stream().filter(this::isOrderer).toList();
    }

    public Path genesis() {
        return root.resolve("genesis.block");
    }

    public Path home(String node) {
        return root.resolve("nodes").resolve(node);
    }

    public Path log(String node) {
        return home(node).resolve("log");
    }

    public boolean isOrderer(String node) {
        return Files.exists(home(node).resolve(ORDERER_FILE));
    }

    public Path config(String node) {
        return home(node).resolve(isOrderer(node) ? ORDERER_FILE : PEER_FILE);
    }

    /**
     * Reads a node's settings from its file alone. Environment variables are ignored, since an override such as {@code
     * CORE_PEER_ADDRESS} would wrongly apply to every node in the folder.
     */
    public NodeFile read(String node) {
        return NodeFiles.read(config(node), Map.of());
    }

    /**
     * Returns a client of the node. It signs as a user of the node's organisation if such a user is found, and
     * otherwise as the node.
     */
    public NodeClient connect(String node) {
        NodeFile file = read(node);
        return new NodeClient(file, userBeside(file).orElse(null));
    }

    /** Returns the signing identity of the first user of the node's organisation. */
    public static SigningIdentity userOf(NodeFile node, Trust trust) {
        return node.signer(userBeside(node).orElseThrow(), "the user", trust);
    }

    /**
     * Returns the MSP folder of the first user of the node's organisation. It is found only if the node's own MSP
     * folder is in cryptogen's layout.
     */
    public static Optional<Path> userBeside(NodeFile node) {
        return personBeside(node, "User1").map(home -> home.resolve("msp"));
    }

    /** Returns the folder of the admin of the node's organisation, which holds {@code msp} and {@code tls}. */
    public static Optional<Path> adminBeside(NodeFile node) {
        return personBeside(node, "Admin");
    }

    private static Optional<Path> personBeside(NodeFile node, String name) {
        Path org = node.mspFolder().resolve("../../..").normalize();
        return Optional.of(org.resolve("users").resolve(name + "@" + org.getFileName()))
                .filter(Files::isDirectory);
    }
}
