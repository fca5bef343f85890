package dev.blockvine.node;

import static java.util.Objects.requireNonNull;

import com.codahale.metrics.MetricRegistry;
import io.grpc.ServerBuilder;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Collects a node's settings from a Fabric {@code core.yaml}, from this builder's methods, or from both. A value that
 * is set by a method overrides the file. No setting is read from an environment variable or a system property. Files
 * are read and values are checked only by {@link #start}. Not thread-safe.
 */
public final class NodeBuilder {
    private final Map<String, String> values = new LinkedHashMap<>();
    private @Nullable Path file;
    private @Nullable Path client;
    private @Nullable Signer signer;
    private BlockStore.@Nullable Factory stores;
    private @Nullable BlockSource source;
    private @Nullable MetricRegistry metrics;
    private @Nullable ServerBuilder<?> server;

    NodeBuilder() {}

    /**
     * Names a {@code core.yaml}, which {@link #start} reads. A warning is logged for a misspelt setting, and for a
     * Fabric setting about security or connectivity that Blockvine ignores.
     */
    public NodeBuilder settings(Path coreYaml) {
        file = requireNonNull(coreYaml);
        return this;
    }

    /**
     * Sets any setting of {@code core.yaml}, such as {@code peer.gossip.bootstrap}. Separate the items of a list with
     * commas. A relative path starts at the settings file's folder or, without such a file, at the working folder.
     */
    public NodeBuilder set(String key, String value) {
        values.put(requireNonNull(key), requireNonNull(value));
        return this;
    }

    /**
     * Sets the MSP ID of the node's organisation, and the node's MSP folder as {@code cryptogen} or Fabric's CA client
     * writes it.
     */
    public NodeBuilder identity(String mspId, Path mspFolder) {
        return set("peer.localMspId", mspId).set("peer.mspConfigPath", mspFolder);
    }

    /** Turns on mutual TLS, with the files {@code server.crt}, {@code server.key} and {@code ca.crt} of the folder. */
    public NodeBuilder tls(Path folder) {
        return set("peer.tls.enabled", "true")
                .set("peer.tls.clientAuthRequired", "true")
                .set("peer.tls.cert.file", folder.resolve("server.crt"))
                .set("peer.tls.key.file", folder.resolve("server.key"))
                .set("peer.tls.rootcert.file", folder.resolve("ca.crt"))
                .set("peer.tls.clientRootCAs.files.0", folder.resolve("ca.crt"));
    }

    /** Sets the {@code host:port} to listen on. Peers of the node's own organisation also dial it at this address. */
    public NodeBuilder listen(String address) {
        return set("peer.listenAddress", address).set("peer.address", address);
    }

    /** Sets the data folder. The node keeps its files in {@code blockvine/} below it. */
    public NodeBuilder dataFolder(Path folder) {
        return set("peer.fileSystemPath", folder);
    }

    /**
     * Makes {@link Channel#submit} sign with another identity of the node's organisation. This is often needed, as most
     * channels accept transactions from client identities but not from peer identities.
     */
    public NodeBuilder submitAs(Path mspFolder) {
        client = mspFolder.toAbsolutePath();
        return this;
    }

    /**
     * Makes the node sign through your signer, instead of with the private key in the MSP folder's {@code keystore}.
     * The TLS key is still read from a file.
     */
    public NodeBuilder signer(Signer signer) {
        this.signer = requireNonNull(signer);
        return this;
    }

    /**
     * Makes the node keep blocks in your stores. The data folder still holds the snapshots, and any config blocks that
     * are older than a store's first block.
     */
    public NodeBuilder blockStore(BlockStore.Factory stores) {
        this.stores = requireNonNull(stores);
        return this;
    }

    /**
     * Makes the node take new blocks from your source instead of from the orderers, whenever it is its organisation's
     * leader.
     */
    public NodeBuilder blockSource(BlockSource source) {
        this.source = requireNonNull(source);
        return this;
    }

    /**
     * Adds the node's metrics to your registry until the node closes. Each name begins with {@code blockvine.} and the
     * node's {@code peer.id}.
     */
    public NodeBuilder metrics(MetricRegistry registry) {
        this.metrics = requireNonNull(registry);
        return this;
    }

    /**
     * Makes the node use your gRPC server instead of opening a port of its own. {@link #start} adds the node's services
     * to your server, and raises the server's message limit to 100 MiB.
     *
     * <p>You then build the server, start it at the node's address, and later stop it. The server must present the
     * node's TLS certificate, ask clients for their certificates, and trust the TLS authorities of every peer on the
     * node's channels. Limits on connections are yours to set.
     */
    public NodeBuilder grpcServer(ServerBuilder<?> server) {
        this.server = requireNonNull(server);
        return this;
    }

    /**
     * Reads the settings and keys, starts the node, and waits until the node listens.
     *
     * @throws BlockvineException if a setting, a file or the address is wrong, or the signer's key does not match the
     *     node's certificate
     */
    public Blockvine start() {
        return dev.blockvine.node.internal.embedded.EmbeddedNode.start(
                new dev.blockvine.node.internal.embedded.BuilderOptions(
                        file, new LinkedHashMap<>(values), client, signer, stores, source, metrics, server));
    }

    private NodeBuilder set(String key, Path path) {
        return set(key, path.toAbsolutePath().toString());
    }
}
