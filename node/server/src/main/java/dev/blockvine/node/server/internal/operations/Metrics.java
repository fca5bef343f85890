package dev.blockvine.node.server.internal.operations;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.blockvine.proto.internal.wire.ChannelStatus;
import io.prometheus.metrics.expositionformats.PrometheusTextFormatWriter;
import io.prometheus.metrics.model.snapshots.CounterSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import io.prometheus.metrics.model.snapshots.MetricSnapshots;
import io.prometheus.metrics.model.snapshots.SummarySnapshot;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Collectors;

/** Renders a {@link NodeSample} in Prometheus's text format. No label holds text that a peer has supplied. */
final class Metrics {
    static final String CONTENT_TYPE = PrometheusTextFormatWriter.CONTENT_TYPE;

    private final MetricSnapshots.Builder all = MetricSnapshots.builder();
    private final List<ChannelStatus> channels;

    private Metrics(List<ChannelStatus> channels) {
        this.channels = channels;
    }

    static String of(NodeSample sample, String version) throws IOException {
        Metrics metrics = new Metrics(sample.status().getChannelsList());
        metrics.addChannels();
        metrics.gauge("blockvine_version", "1, with the release as a label.", Map.of(Labels.of("version", version), 1));
        metrics.counter(
                "blockvine_refused",
                "Input that was dropped.",
                labelled("kind", sample.status().getRefusedMap(), count -> count));
        metrics.counter(
                "blockvine_failures",
                "Exceptions that are bugs in Blockvine. One in a channel halts that channel.",
                Map.of(Labels.EMPTY, sample.status().getFailures()));
        metrics.gauge(
                "blockvine_certificate_expiry_timestamp_seconds",
                "When one of the node's certificates expires.",
                labelled("use", sample.expiries(), Instant::getEpochSecond));
        Runtime jvm = Runtime.getRuntime();
        metrics.gauge(
                "blockvine_heap_bytes",
                "The JVM's heap.",
                Map.of(
                        Labels.of("part", "used"),
                        jvm.totalMemory() - jvm.freeMemory(),
                        Labels.of("part", "limit"),
                        jvm.maxMemory()));
        ByteArrayOutputStream text = new ByteArrayOutputStream();
        PrometheusTextFormatWriter.create().write(text, metrics.all.build());
        return text.toString(UTF_8);
    }

    private void addChannels() {
        gauge("blockvine_ledger_height", "Blocks that are durable.", byChannel(ChannelStatus::getHeight));
        gauge("blockvine_lag_blocks", "How far the middle one of the members is ahead.", byChannel(Readiness::lag));
        gauge(
                "blockvine_ready",
                "1 if the node has caught up.",
                byChannel(channel -> Readiness.whyNot(channel).isEmpty() ? 1 : 0));
        gauge(
                "blockvine_halted",
                "1 if the channel commits nothing.",
                byChannel(channel -> channel.getHalted().isEmpty() ? 0 : 1));
        gauge(
                "blockvine_leading",
                "1 if the node leads its organisation or its consenters.",
                byChannel(channel -> channel.getLeading() ? 1 : 0));
        gauge("blockvine_members", "Other peers that are alive.", byChannel(ChannelStatus::getMembersCount));
        gauge(
                "blockvine_warnings",
                "Things that the node's status asks an operator to look at.",
                byChannel(ChannelStatus::getWarningsCount));
        counter(
                "blockvine_block_received_bytes",
                "Blocks that arrived at a peer, wanted or not.",
                byChannel(ChannelStatus::getBlockBytesReceived));
        counter(
                "blockvine_block_committed_bytes",
                "Blocks that a peer committed.",
                byChannel(ChannelStatus::getBlockBytesCommitted));
        SummarySnapshot.Builder latency = SummarySnapshot.builder()
                .name("blockvine_block_latency_seconds")
                .help("From the timestamp of a new block's first transaction until a peer has verified the block.");
        for (ChannelStatus channel : channels) {
            latency.dataPoint(SummarySnapshot.SummaryDataPointSnapshot.builder()
                    .labels(Labels.of("channel", channel.getName()))
                    .count(channel.getTimedBlocks())
                    .sum(channel.getLatencySeconds())
                    .build());
        }
        all.metricSnapshot(latency.build());
    }

    private Map<Labels, Number> byChannel(Function<ChannelStatus, Number> value) {
        return labelled(
                "channel",
                channels.stream()
                        .collect(Collectors.toMap(ChannelStatus::getName, channel -> channel, (first, again) -> first)),
                value);
    }

    private static <T> Map<Labels, Number> labelled(String label, Map<String, T> things, Function<T, Number> value) {
        return things.entrySet().stream()
                .collect(Collectors.toMap(
                        thing -> Labels.of(label, thing.getKey()), thing -> value.apply(thing.getValue())));
    }

    private void gauge(String name, String help, Map<Labels, Number> values) {
        GaugeSnapshot.Builder gauge = GaugeSnapshot.builder().name(name).help(help);
        values.forEach((labels, value) -> gauge.dataPoint(GaugeSnapshot.GaugeDataPointSnapshot.builder()
                .labels(labels)
                .value(value.doubleValue())
                .build()));
        all.metricSnapshot(gauge.build());
    }

    private void counter(String name, String help, Map<Labels, Number> values) {
        CounterSnapshot.Builder counter = CounterSnapshot.builder().name(name).help(help);
        values.forEach((labels, value) -> counter.dataPoint(CounterSnapshot.CounterDataPointSnapshot.builder()
                .labels(labels)
                .value(value.doubleValue())
                .build()));
        all.metricSnapshot(counter.build());
    }
}
