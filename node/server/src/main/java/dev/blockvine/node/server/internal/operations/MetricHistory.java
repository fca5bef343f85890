package dev.blockvine.node.server.internal.operations;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.NodeStatus;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** Keeps the latest samples of a node's figures, for the charts on its status page. Thread-safe. */
final class MetricHistory {
    static final int SAMPLES = 120;
    private static final int MAX_SERIES = 4000;

    private Map<Key, Deque<Double>> series = Map.of();
    private Map<String, ChannelStatus> before = Map.of();

    enum Figure {
        HEIGHT,
        LAG,
        LATENCY,
        COPIES
    }

    /**
     * Identifies one series of samples.
     *
     * @param member the PKI-ID of the peer that the series is about, or no bytes for this node
     */
    record Key(String channel, ByteString member, Figure figure) {}

    /** Adds a sample to each series, and forgets the series of peers that are no longer in the status. */
    synchronized void add(NodeStatus status) {
        Map<Key, Double> now = new LinkedHashMap<>();
        for (ChannelStatus channel : status.getChannelsList()) {
            ChannelStatus last = before.getOrDefault(channel.getName(), channel);
            now.put(
                    new Key(channel.getName(), ByteString.EMPTY, Figure.LATENCY),
                    ratio(
                            channel.getLatencySeconds() - last.getLatencySeconds(),
                            channel.getTimedBlocks() - last.getTimedBlocks()));
            now.put(
                    new Key(channel.getName(), ByteString.EMPTY, Figure.COPIES),
                    ratio(
                            (double) (channel.getBlockBytesReceived() - last.getBlockBytesReceived()),
                            channel.getBlockBytesCommitted() - last.getBlockBytesCommitted()));
            addHeight(now, channel, ByteString.EMPTY, channel.getHeight());
        }
        status.getChannelsList()
                .forEach(channel -> channel.getMembersList()
                        .forEach(member -> addHeight(now, channel, member.getPkiId(), member.getHeight())));
        Map<Key, Deque<Double>> next = new HashMap<>();
        now.entrySet().stream().limit(MAX_SERIES).forEach(sample -> {
            Deque<Double> values = series.getOrDefault(sample.getKey(), new ArrayDeque<>());
            values.add(sample.getValue());
            if (values.size() > SAMPLES) {
                values.remove();
            }
            next.put(sample.getKey(), values);
        });
        series = next;
        before = status.getChannelsList().stream()
                .collect(Collectors.toMap(
                        ChannelStatus::getName,
                        channel -> channel.toBuilder().clearMembers().build(),
                        (first, again) -> first));
    }

    private static void addHeight(Map<Key, Double> now, ChannelStatus channel, ByteString member, long height) {
        now.put(new Key(channel.getName(), member, Figure.HEIGHT), (double) height);
        now.put(new Key(channel.getName(), member, Figure.LAG), (double) lagOf(height, channel));
    }

    static long lagOf(long height, ChannelStatus channel) {
        return Math.max(0, Math.max(channel.getHeight(), channel.getKnownHeight()) - height);
    }

    private static double ratio(double amount, long count) {
        return count > 0 ? amount / (double) count : Double.NaN;
    }

    /** Returns a series, oldest sample first. A sample is NaN if nothing happened in its interval. */
    synchronized List<Double> of(String channel, ByteString member, Figure figure) {
        return List.copyOf(series.getOrDefault(new Key(channel, member, figure), new ArrayDeque<>()));
    }
}
