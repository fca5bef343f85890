package dev.blockvine.testkit;

import static java.time.Duration.ofMillis;

import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.node.Blockvine;
import dev.blockvine.node.NodeBuilder;
import dev.blockvine.node.server.internal.LiveNode;
import dev.blockvine.runtime.internal.SetupException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/**
 * A channel on loopback for tests of embedded nodes: identities and settings in a folder, and an orderer in this JVM. The test starts
 * the peers. Thread-safe.
 */
public final class LocalNetwork implements AutoCloseable {
    private static final int BATCH_COUNT = 10;
    private static final Duration BATCH_TIMEOUT = ofMillis(20);

    private final NetworkFolder folder;
    private final byte[] genesis;
    private final LiveNode orderer;

    private LocalNetwork(NetworkFolder folder) throws IOException {
        this.folder = folder;
        this.genesis = Files.readAllBytes(folder.genesis());
        this.orderer = LiveNode.start(folder.read(folder.orderers().get(0)), List.of(folder.genesis()));
    }

    /**
     * Writes what {@code blockvine init} does, on free ports, and starts the orderer.
     *
     * @param folder new or empty
     * @param peers how many {@code org1}, {@code org2} and so on have. They are named like {@code peer0.org1}
     */
    public static LocalNetwork start(Path folder, int... peers) throws IOException {
        if (peers.length == 0
                || IntStream.of(peers).anyMatch(count -> count < 1)
                || IntStream.of(peers).asLongStream().sum() > 200) {
            throw new IllegalArgumentException(
                    "Give each organisation a peer or more, and 200 at most in all, not " + Arrays.toString(peers));
        }
        try {
            return new LocalNetwork(NetworkWriter.write(
                    folder,
                    NetworkPlan.onFreePorts(
                            NetworkPlan.Ordering.solo(BATCH_COUNT, BATCH_TIMEOUT),
                            IntStream.of(peers).boxed().toList())));
        } catch (SetupException e) {
            throw new IOException(e.getMessage(), e);
        }
    }

    /** A copy of the channel's block 0. */
    public byte[] genesis() {
        return genesis.clone();
    }

    /** A peer's {@code core.yaml}. */
    public Path settings(String peer) {
        if (!folder.nodes().contains(peer) || folder.isOrderer(peer)) {
            throw new IllegalArgumentException("There is no peer " + peer + " among " + folder.nodes());
        }
        return folder.config(peer);
    }

    /** A builder with that peer's settings, which submits as a client of its organisation. */
    public NodeBuilder peer(String peer) {
        return Blockvine.builder()
                .settings(settings(peer))
                .submitAs(NetworkFolder.userBeside(folder.read(peer)).orElseThrow());
    }

    /** Stops the orderer. The folder stays. */
    @Override
    public void close() {
        orderer.close();
    }
}
