package dev.blockvine.node.server.internal.operations;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.MemberStatus;
import dev.blockvine.proto.internal.wire.NodeStatus;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Renders a node's status as a web page that has no script and loads nothing else. */
record StatusPage(NodeSample sample, MetricHistory history, String version) {
    private static final int MAX_ROWS = 200;
    private static final Html STYLE = readStyle();

    private static Html readStyle() {
        try (InputStream in = requireNonNull(StatusPage.class.getResourceAsStream("status.css"))) {
            return new Html(new String(in.readAllBytes(), UTF_8));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    String render() {
        NodeStatus node = sample.status();
        return Html.of(
                        """
                <!doctype html>
                <html lang=en><meta charset=utf-8><meta name=viewport content="width=device-width"><meta http-equiv=refresh content=5>
                <title>%s - Blockvine</title><style>%s</style>
                <header><h1>%s %s</h1><p>%s, Blockvine %s, at %s</p></header>
                %s%s%s
                <footer><a href=metrics>metrics</a> <a href=readyz>readyz</a> <a href=logspec>logspec</a> Lines show up to the last ten minutes.</footer>
                </html>
                """,
                        node.getName(),
                        STYLE,
                        node.getName(),
                        badge(Readiness.whyNot(node).isEmpty()),
                        node.getMspId(),
                        version,
                        sample.time().truncatedTo(ChronoUnit.SECONDS),
                        notes("warning", node.getWarningsList().stream()),
                        node.getChannelsCount() == 0
                                ? notes("fault", Stream.of("This node has joined no channel"))
                                : Html.join(node.getChannelsList().stream().map(this::channel)),
                        refusals(node))
                .markup();
    }

    private static Html badge(boolean isReady) {
        return isReady ? new Html("<span class=good>caught up</span>") : new Html("<span class=bad>behind</span>");
    }

    private static Html notes(String kind, Stream<String> texts) {
        return Html.join(texts.map(text -> Html.of("<p class=%s>%s.</p>", kind, text)));
    }

    private Html channel(ChannelStatus channel) {
        Optional<String> why = Readiness.whyNot(channel);
        boolean isPeer = channel.getRole().equals("peer");
        Html figures = Html.join(Stream.of(
                figure("Height", channel.getHeight(), trend(channel, ByteString.EMPTY, MetricHistory.Figure.HEIGHT)),
                isPeer
                        ? figure(
                                "Lag",
                                Readiness.lag(channel),
                                trend(channel, ByteString.EMPTY, MetricHistory.Figure.LAG))
                        : figure("Role", channel.getRole(), Html.NONE),
                isPeer
                        ? figure(
                                "Block latency",
                                channel.getTimedBlocks() == 0
                                        ? "-"
                                        : Math.round(1000
                                                        * channel.getLatencySeconds()
                                                        / (double) channel.getTimedBlocks())
                                                + " ms",
                                trend(channel, ByteString.EMPTY, MetricHistory.Figure.LATENCY))
                        : Html.NONE,
                isPeer
                        ? figure(
                                "Copies received",
                                StatusText.copies(channel),
                                trend(channel, ByteString.EMPTY, MetricHistory.Figure.COPIES))
                        : Html.NONE,
                figure(
                        "Leader",
                        channel.getLeading() ? "this node" : channel.getLeader().isEmpty() ? "-" : channel.getLeader(),
                        Html.NONE)));
        return Html.of(
                "<section><h2>%s %s</h2>%s%s<dl>%s</dl>%s</section>",
                channel.getName(),
                badge(why.isEmpty()),
                notes("fault", why.stream().map(text -> "Behind, as " + text)),
                notes("warning", StatusText.otherWarnings(channel)),
                figures,
                isPeer
                        ? Html.of(
                                "<h3>Relay tree</h3>%s<h3>Members</h3>%s",
                                SvgCharts.tree(sample.status().getName(), channel), members(channel))
                        : Html.NONE);
    }

    private static Html figure(String name, Object value, Html trend) {
        return Html.of("<div><dt>%s</dt><dd>%s</dd><dd>%s</dd></div>", name, value, trend);
    }

    private Html trend(ChannelStatus channel, ByteString member, MetricHistory.Figure figure) {
        return SvgCharts.trend(
                figure.name().toLowerCase(Locale.ROOT),
                history.of(channel.getName(), member, figure),
                figure != MetricHistory.Figure.HEIGHT);
    }

    /**
     * Renders the table of the channel's other nodes. If there are too many, the table shows the nodes that are
     * furthest behind.
     */
    private Html members(ChannelStatus channel) {
        if (channel.getMembersCount() == 0) {
            return new Html("<p>No other peer is in sight.</p>");
        }
        Map<String, List<MemberStatus>> byOrg = channel.getMembersList().stream()
                .sorted(Comparator.comparingLong(MemberStatus::getHeight))
                .limit(MAX_ROWS)
                .sorted(Comparator.comparing(MemberStatus::getEndpoint))
                .collect(Collectors.groupingBy(MemberStatus::getMspId, TreeMap::new, Collectors.toList()));
        Html rows = Html.join(byOrg.entrySet().stream()
                .map(org -> Html.of(
                        "<tr class=org><th colspan=6>%s</th></tr>%s",
                        org.getKey(), Html.join(org.getValue().stream().map(member -> member(channel, member))))));
        return Html.of(
                "<div class=wide><table><tr><th>Peer<th>Speaks<th class=n>Announced height<th><th class=n>Lag<th></tr>%s</table></div>%s",
                rows,
                channel.getMembersCount() > MAX_ROWS
                        ? Html.of(
                                "<p>These are the %d of %d that are furthest behind.</p>",
                                MAX_ROWS, channel.getMembersCount())
                        : Html.NONE);
    }

    private Html member(ChannelStatus channel, MemberStatus member) {
        return Html.of(
                "<tr><td>%s %s<td>%s<td class=n>%d<td>%s<td class=n>%d<td>%s</tr>",
                member.getEndpoint(),
                member.getEndpoint().equals(channel.getLeader())
                        ? new Html("<span class=lead>leader</span>")
                        : Html.NONE,
                StatusText.dialect(member),
                member.getHeight(),
                trend(channel, member.getPkiId(), MetricHistory.Figure.HEIGHT),
                MetricHistory.lagOf(member.getHeight(), channel),
                trend(channel, member.getPkiId(), MetricHistory.Figure.LAG));
    }

    private static Html refusals(NodeStatus node) {
        Html rows = Html.join(node.getRecentRefusalsList().stream()
                .map(refusal -> Html.of(
                        "<tr><td>%s<td>%s<td class=n>%d<td>%s</tr>",
                        Instant.ofEpochSecond(refusal.getEpochSecond()),
                        refusal.getKind(),
                        node.getRefusedOrDefault(refusal.getKind(), 0),
                        refusal.getReason())));
        return Html.of(
                "<section><h2>Recent refusals</h2>%s</section>",
                node.getRecentRefusalsCount() == 0
                        ? new Html("<p>No input has been dropped.</p>")
                        : Html.of(
                                "<div class=wide><table><tr><th>When<th>Kind<th class=n>Of this kind<th>What and why</tr>%s</table></div>",
                                rows));
    }
}
