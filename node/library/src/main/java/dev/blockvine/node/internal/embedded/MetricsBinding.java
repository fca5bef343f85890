package dev.blockvine.node.internal.embedded;

import com.codahale.metrics.Gauge;
import com.codahale.metrics.MetricRegistry;
import dev.blockvine.node.BlockvineException;
import dev.blockvine.node.Channel;
import dev.blockvine.node.ChannelStatus;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.ToLongFunction;

/**
 * Keeps a node's metrics in a user's registry. Thread-safe. Its methods must not be called on the loop, because the
 * registry's listeners are user code.
 */
final class MetricsBinding {
    private final MetricRegistry registry;
    private final String prefix;
    /**
     * The names that this node has registered and has to remove, by channel. The names of the node's own metrics are
     * under the empty string.
     */
    private final Map<String, List<String>> names = new HashMap<>();

    MetricsBinding(MetricRegistry registry, String node) {
        this.registry = registry;
        this.prefix = "blockvine." + node + ".";
    }

    synchronized void addNode(MetricRegistry own) {
        try {
            own.getMetrics().forEach((name, metric) -> add("", name, metric));
        } catch (IllegalArgumentException e) {
            throw new BlockvineException(
                    "The registry has metrics named " + prefix + "* already. Give each node a peer.id of its own", e);
        }
    }

    synchronized void addChannel(Channel channel) {
        Map<String, ToLongFunction<ChannelStatus>> gauges = Map.of(
                "height", ChannelStatus::height,
                "members", status -> status.members().size(),
                "leading", status -> status.isLeading() ? 1 : 0,
                "halted", status -> status.halted().isPresent() ? 1 : 0,
                "appliedHeight", ChannelStatus::appliedHeight,
                "checkpoint", status -> status.checkpoint().orElse(0));
        if (names.containsKey("")) {
            removeChannel(channel.name());
            gauges.forEach((name, value) -> add(channel.name(), "channel." + channel.name() + "." + name, (Gauge<Long>)
                    () -> read(channel, value)));
        }
    }

    /**
     * Reads a gauge's value, or returns 0 if the channel has been left or the node closed. A metrics reporter may still
     * read a gauge for a moment after the gauge was removed.
     */
    private static long read(Channel channel, ToLongFunction<ChannelStatus> value) {
        try {
            return value.applyAsLong(channel.status());
        } catch (BlockvineException gone) {
            return 0;
        }
    }

    synchronized void removeChannel(String channel) {
        Objects.requireNonNullElse(names.remove(channel), List.<String>of()).forEach(registry::remove);
    }

    synchronized void removeAll() {
        List.copyOf(names.keySet()).forEach(this::removeChannel);
    }

    private void add(String channel, String name, com.codahale.metrics.Metric metric) {
        registry.register(prefix + name, metric);
        names.computeIfAbsent(channel, first -> new ArrayList<>()).add(prefix + name);
    }
}
