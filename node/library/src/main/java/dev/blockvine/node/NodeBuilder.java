package dev.blockvine.node;

import static java.util.Objects.requireNonNull;

import com.codahale.metrics.MetricRegistry;
import io.grpc.ServerBuilder;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Describes a node, by a Fabric {@code core.yaml}, by calls, or by both: calls win. It reads no environment variable and no system
 * property. Not thread-safe.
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

    /** Reads a {@code core.yaml} at the start. A misspelt key, and a setting for security or connectivity that has no effect, are logged as warnings. */
    public NodeBuilder settings(Path coreYaml) {
        file = requireNonNull(coreYaml);
        return this;
    }

    /**
     * Sets any key of {@code core.yaml}, such as {@code peer.gossip.bootstrap}. Write a list with commas. A relative path starts at
     * the settings file or, without one, at the working folder.
     */
    public NodeBuilder set(String key, String value) {
        values.put(requireNonNull(key), requireNonNull(value));
        return this;
    }

    /** The node's organisation, and its MSP folder as {@code cryptogen} or Fabric's CA client write it. */
    public NodeBuilder identity(String mspId, Path mspFolder) {
        return set("peer.localMspId", mspId).set("peer.mspConfigPath", mspFolder);
    }

    /** Mutual TLS, from a folder with {@code server.crt}, {@code server.key} and {@code ca.crt}. */
    public NodeBuilder tls(Path folder) {
        return set("peer.tls.enabled", "true")
                .set("peer.tls.clientAuthRequired", "true")
                .set("peer.tls.cert.file", folder.resolve("server.crt"))
                .set("peer.tls.key.file", folder.resolve("server.key"))
                .set("peer.tls.rootcert.file", folder.resolve("ca.crt"))
                .set("peer.tls.clientRootCAs.files.0", folder.resolve("ca.crt"));
    }

    /** The {@code host:port} to listen on, at which the node's own organisation dials it too. */
    public NodeBuilder listen(String address) {
        return set("peer.listenAddress", address).set("peer.address", address);
    }

    /** The node keeps its files in {@code blockvine/} below this folder. */
    public NodeBuilder dataFolder(Path folder) {
        return set("peer.fileSystemPath", folder);
    }

    /**
     * Has {@link Channel#submit} sign with another identity of the node's organisation. Most channels let clients write, and not
     * peers.
     */
    public NodeBuilder submitAs(Path mspFolder) {
        client = mspFolder.toAbsolutePath();
        return this;
    }

    /** Signs with your key in the place of the one in the MSP folder's {@code keystore}. The TLS key stays a file. */
    public NodeBuilder signer(Signer signer) {
        this.signer = requireNonNull(signer);
        return this;
    }

    /** Keeps blocks in your stores. Snapshots, and config blocks from below a store's first block, stay in the data folder. */
    public NodeBuilder blockStore(BlockStore.Factory stores) {
        this.stores = requireNonNull(stores);
        return this;
    }

    /** While this node leads, it takes new blocks from your source in the place of the orderers. */
    public NodeBuilder blockSource(BlockSource source) {
        this.source = requireNonNull(source);
        return this;
    }

    /** Adds the node's metrics to your registry until it closes, named {@code blockvine.}, its {@code peer.id}, and so on. */
    public NodeBuilder metrics(MetricRegistry registry) {
        this.metrics = requireNonNull(registry);
        return this;
    }

    /**
     * Has {@link #start} add the node's services to your server, in the place of listening itself, and raise its message limit to
     * 100 MiB. You then build it, start it at the node's address, and stop it. It must show the node's TLS certificate and ask clients
     * for theirs, trusting the TLS authorities of every member. Limits on connections are yours to set.
     */
    public NodeBuilder grpcServer(ServerBuilder<?> server) {
        this.server = requireNonNull(server);
        return this;
    }

    /**
     * Reads the keys and starts the node. It waits until that listens.
     *
     * @throws BlockvineException if a setting, a file or the address is wrong, or the signer does not fit the certificate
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
