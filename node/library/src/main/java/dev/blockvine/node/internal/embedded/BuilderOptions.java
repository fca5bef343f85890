package dev.blockvine.node.internal.embedded;

import com.codahale.metrics.MetricRegistry;
import dev.blockvine.node.BlockSource;
import dev.blockvine.node.BlockStore;
import dev.blockvine.node.Signer;
import io.grpc.ServerBuilder;
import java.nio.file.Path;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The options that a {@link dev.blockvine.node.NodeBuilder} has collected. An option that was not set is null.
 *
 * @param values settings by their keys, which win over those in the file
 * @param client the MSP folder whose identity signs transactions
 */
public record BuilderOptions(
        @Nullable Path file,
        Map<String, String> values,
        @Nullable Path client,
        @Nullable Signer signer,
        BlockStore.@Nullable Factory stores,
        @Nullable BlockSource source,
        @Nullable MetricRegistry metrics,
        @Nullable ServerBuilder<?> server) {}
