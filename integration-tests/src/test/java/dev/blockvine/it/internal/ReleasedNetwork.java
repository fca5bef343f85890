package dev.blockvine.it.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.node.server.internal.LiveNode;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.node.server.internal.client.Submitter;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;

/**
 * The folder of a network that release d996912 has run, with today's nodes on it in this JVM. {@code release-1/README.md} says what each
 * archive holds. Every channel cuts a block at two transactions, and never by time.
 */
final class ReleasedNetwork implements AutoCloseable {
    static final Path RESOURCES = Outside.ROOT.resolve("integration-tests/src/test/resources/release-1");
    static final String CHANNEL = "release1";

    final NetworkFolder folder;
    private final Map<String, LiveNode> running = new LinkedHashMap<>();

    private ReleasedNetwork(NetworkFolder folder) {
        this.folder = folder;
    }

    /** Unpacks the archive of that name below {@code parent}, and starts nothing. */
    static ReleasedNetwork unpack(String name, Path parent) throws IOException, InterruptedException {
        Path root = Files.createDirectories(parent.resolve(name));
        Path archive = RESOURCES.resolve("data/" + name + ".tar.gz");
        Cli.exec(new ProcessBuilder("tar", "-xmzf", archive.toString()).directory(root.toFile()))
                .succeeded();
        return new ReleasedNetwork(NetworkFolder.open(root));
    }

    /**
     * Waits until the network's ports are free. The ports are fixed by the network's signed config blocks, so builds
     * that run side by side have to take turns.
     */
    private void awaitFreePorts() throws IOException {
        List<Integer> ports = Files.readAllLines(folder.root().resolve("ports.txt")).stream()
                .map(Integer::valueOf)
                .toList();
        await("the ports " + ports + " to be free")
                .pollDelay(ofMillis(0))
                .atMost(ofMinutes(2))
                .until(() -> ports.stream().allMatch(NetworkPlan::isFree));
    }

    /** Starts nodes without a block to join with, so that they have only their data folders to go on. */
    void start(String... nodes) throws IOException {
        start(List.of(), nodes);
    }

    /** Starts a node with the genesis block to join with. */
    void join(String node) throws IOException {
        start(List.of(folder.genesis()), node);
    }

    private void start(List<Path> joinBlocks, String... nodes) throws IOException {
        if (running.isEmpty()) {
            awaitFreePorts();
        }
        for (String node : nodes) {
            running.put(node, LiveNode.start(folder.read(node), joinBlocks));
        }
    }

    ChannelStatus status(String node) {
        return running.get(node).status().getChannels(0);
    }

    /**
     * Asserts that today's code verifies and exports exactly the blocks that the first release exported, and returns
     * the export's warnings.
     */
    String assertExportsEveryBlock(String node) throws IOException {
        Path out = folder.home(node).resolve("export");
        Cli export = Cli.run("export", folder.home(node), "--out", out);
        export.succeeded();
        Map<String, String> exported = new TreeMap<>();
        try (Stream<Path> files = Files.walk(out)) {
            for (Path file : files.filter(Files::isRegularFile).toList()) {
                exported.put(out.relativize(file).toString(), sha256(ByteString.copyFrom(Files.readAllBytes(file))));
            }
        }
        assertThat(exported).as("the blocks of %s", node).isEqualTo(releasedBlocks(node));
        return export.err();
    }

    /**
     * Asserts that a running node delivers exactly the blocks that the first release had stored in the node's ledger.
     */
    void assertDeliversEveryBlock(String node) throws IOException {
        try (NodeClient client = folder.connect(node)) {
            for (Map.Entry<String, String> block : releasedBlocks(node).entrySet()) {
                if (!block.getKey().startsWith("configs/")) {
                    long number = Long.parseLong(block.getKey().replace(".block", ""));
                    assertThat(sha256(
                                    client.block(CHANNEL, SeekInfos.at(number)).bytes()))
                            .as("block %s of %s", number, node)
                            .isEqualTo(block.getValue());
                }
            }
        }
    }

    /** Returns the SHA-256 of each file that the release exported from the node's ledger, by the file's path. */
    private Map<String, String> releasedBlocks(String node) throws IOException {
        Map<String, String> hashes = new TreeMap<>();
        for (String line : Files.readAllLines(folder.home(node).resolve("blocks.sha256"))) {
            hashes.put(line.substring(line.lastIndexOf(' ') + 1), line.substring(0, line.indexOf(' ')));
        }
        assertThat(hashes).isNotEmpty();
        return hashes;
    }

    private static String sha256(ByteString bytes) {
        return Hashes.hex(Hashes.sha256(bytes));
    }

    /**
     * Submits a transaction for each text. The same envelopes are sent again until the orderers are ready to take them.
     */
    void submit(String... texts) throws IOException, InvalidDataException {
        LedgerBlock genesis = LedgerBlock.parse(ByteString.copyFrom(Files.readAllBytes(folder.genesis())));
        try (NodeClient user = folder.connect("peer0.org1");
                Submitter submitter = user.submitter(genesis)) {
            List<ByteString> envelopes = Stream.of(texts)
                    .map(text -> user.transaction(CHANNEL, ByteString.copyFromUtf8(text))
                            .sign())
                    .toList();
            await().pollInSameThread()
                    .atMost(ofMinutes(1))
                    .ignoreException(IOException.class)
                    .untilAsserted(() -> submitter.submit(envelopes));
        }
    }

    /**
     * Waits until every running node has the block, and asserts that it is the same everywhere and holds those
     * transactions.
     */
    void assertOrdered(long number, String... texts) throws IOException {
        List<ByteString> hashes = new ArrayList<>();
        for (String node : running.keySet()) {
            await(node + " to have block " + number)
                    .atMost(ofMinutes(2))
                    .until(() -> status(node), status -> status.getHeight() > number);
            try (NodeClient client = folder.connect(node)) {
                LedgerBlock block = client.block(CHANNEL, SeekInfos.at(number));
                hashes.add(block.hash());
                assertThat(block.items()).hasSameSizeAs(texts);
                assertThat(block.bytes().toStringUtf8()).contains(texts);
            }
        }
        assertThat(hashes).containsOnly(hashes.get(0));
    }

    @Override
    public void close() {
        running.values().forEach(LiveNode::close);
    }
}
