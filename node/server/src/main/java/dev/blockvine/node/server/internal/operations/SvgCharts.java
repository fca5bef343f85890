package dev.blockvine.node.server.internal.operations;

import dev.blockvine.proto.internal.wire.ChannelStatus;
import java.util.ArrayList;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Locale;

/** Draws the status page's charts as SVG. */
final class SvgCharts {
    private static final int TREND_WIDTH = 180;
    private static final int TREND_HEIGHT = 24;
    private static final int BOX_WIDTH = 190;
    private static final int BOX_HEIGHT = 26;
    private static final int COLUMN = 230;
    private static final int ROW = 34;
    private static final int LABEL_CHARACTERS = 24;

    private SvgCharts() {}

    /**
     * Draws a series as a line, with the newest value on the right. The vertical axis runs up to the largest value,
     * from 0 if {@code fromZero} is set and otherwise from the smallest value.
     */
    static Html trend(String what, List<Double> values, boolean fromZero) {
        DoubleSummaryStatistics range = values.stream()
                .mapToDouble(value -> value)
                .filter(Double::isFinite)
                .summaryStatistics();
        double low = fromZero ? 0 : range.getMin();
        double span = range.getMax() > low ? range.getMax() - low : 1;
        double step = (TREND_WIDTH - 4.0) / Math.max(1, values.size() - 1);
        StringBuilder path = new StringBuilder();
        for (int i = 0; i < values.size(); i++) {
            if (Double.isFinite(values.get(i))) {
                boolean goesOn = i > 0 && Double.isFinite(values.get(i - 1));
                path.append(String.format(
                        Locale.ROOT,
                        "%s%.1f %.1fh.1",
                        goesOn ? "L" : "M",
                        2 + i * step,
                        TREND_HEIGHT - 2 - (values.get(i) - low) / span * (TREND_HEIGHT - 4)));
            }
        }
        String title = what
                + (range.getCount() == 0
                        ? ": nothing yet"
                        : String.format(Locale.ROOT, ": from %.4g to %.4g", range.getMin(), range.getMax()));
        return Html.of(
                "<svg class=trend role=img width=%d height=%d><title>%s</title><path d=\"%s\"/></svg>",
                TREND_WIDTH, TREND_HEIGHT, title, new Html(path.toString()));
    }

    /**
     * Draws the part of the relay tree that this node knows: the path from the orderers to the node, and the node's
     * children, which are the peers that it sends blocks to.
     */
    static Html tree(String self, ChannelStatus channel) {
        List<String> way = new ArrayList<>();
        String source = channel.getSource().replaceFirst("^(relay|ordering) ", "");
        boolean isDirect = channel.getSource().startsWith("ordering");
        boolean hasGap = !isDirect
                && !channel.getLeader().isEmpty()
                && !channel.getLeading()
                && !source.equals(channel.getLeader());
        if (!isDirect) {
            way.add("ordering");
        }
        if (hasGap) {
            way.add(channel.getLeader());
        }
        if (!source.isEmpty()) {
            way.add(isDirect ? channel.getSource() : source);
        }
        way.add(self);
        List<String> children = channel.getFollowersList().stream().sorted().toList();
        int height = Math.max(1, children.size()) * ROW;
        int middle = height / 2;
        List<Html> parts = new ArrayList<>();
        for (int i = 0; i < way.size(); i++) {
            parts.add(box(i, middle, way.get(i), i == way.size() - 1));
            if (i > 0) {
                parts.add(edge(i, middle, middle, (hasGap && i == 2) || source.isEmpty()));
            }
        }
        for (int i = 0; i < children.size(); i++) {
            parts.add(box(way.size(), i * ROW + ROW / 2, children.get(i), false));
            parts.add(edge(way.size(), middle, i * ROW + ROW / 2, false));
        }
        int width = (way.size() + (children.isEmpty() ? 0 : 1)) * COLUMN;
        return Html.of(
                "<svg class=tree role=img viewBox=\"-1 0 %d %d\" width=%d><title>The way of blocks through this node</title>%s</svg>",
                width, height, width, Html.join(parts.stream()));
    }

    private static Html box(int column, int middle, String name, boolean isSelf) {
        String label = name.length() > LABEL_CHARACTERS
                ? name.substring(0, LABEL_CHARACTERS / 2 - 1) + "\u2026"
                        + name.substring(name.length() - LABEL_CHARACTERS / 2)
                : name;
        return Html.of(
                "<g class=\"%s\"><title>%s</title><rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" rx=\"5\"/><text x=\"%d\" y=\"%d\">%s</text></g>",
                isSelf ? "self" : "",
                name,
                column * COLUMN,
                middle - BOX_HEIGHT / 2,
                BOX_WIDTH,
                BOX_HEIGHT,
                column * COLUMN + BOX_WIDTH / 2,
                middle + 4,
                label);
    }

    private static Html edge(int toColumn, int from, int to, boolean isUnknown) {
        return Html.of(
                "<path class=\"%s\" d=\"M%d %dL%d %d\"/>",
                isUnknown ? "unknown" : "", (toColumn - 1) * COLUMN + BOX_WIDTH, from, toColumn * COLUMN, to);
    }
}
