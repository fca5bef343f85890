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
 * A real network on loopback, with one channel, for testing programs that embed a Blockvine peer. It writes identities
 * and settings to a folder, and runs one orderer in this JVM. The test starts the peers with {@link #peer}, joins them
 * to the channel with {@link #genesis}, and closes them. Thread-safe.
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
     * Writes a network's files as {@code blockvine init} does, using free ports, and starts the orderer.
     *
     * @param folder the folder to write to, which must be new or empty
     * @param peers the number of peers in {@code org1}, {@code org2} and so on. Peers are named like {@code peer0.org1}
     * @throws IllegalArgumentException if there is no organisation, one has no peer, or there are more than 200 peers
     *     in all
     * @throws IOException if the files cannot be written or the orderer cannot start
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

    /** Returns a copy of the channel's genesis block, with which a peer joins the channel. */
    public byte[] genesis() {
        return genesis.clone();
    }

    /**
     * Returns the path of a peer's {@code core.yaml}.
     *
     * @throws IllegalArgumentException if no peer has that name
     */
    public Path settings(String peer) {
        if (!folder.nodes().contains(peer) || folder.isOrderer(peer)) {
            throw new IllegalArgumentException("There is no peer " + peer + " among " + folder.nodes());
        }
        return folder.config(peer);
    }

    /**
     * Returns a builder that has the peer's settings, and that submits transactions as a client of the peer's
     * organisation. The caller starts the node and closes it.
     *
     * @throws IllegalArgumentException if no peer has that name
     */
    public NodeBuilder peer(String peer) {
        return Blockvine.builder()
                .settings(settings(peer))
                .submitAs(NetworkFolder.userBeside(folder.read(peer)).orElseThrow());
    }

    /** Stops the orderer. It neither stops the peers nor deletes the folder. */
    @Override
    public void close() {
        orderer.close();
    }
}
