package dev.blockvine.benchmarks.internal;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.IntToLongFunction;
import java.util.function.ToDoubleFunction;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Draws the results of the {@code spread} benchmark as SVG. */
final class Plots {
    private static final int WIDTH = 760;
    private static final int LABEL_WIDTH = 170;
    private static final int BAR_WIDTH = 480;
    private static final int ROW = 20;
    private static final List<String> COLOURS = List.of("#1a7f37", "#bc4c00", "#57606a");

    private final StringBuilder svg = new StringBuilder();
    private int y;

    private Plots() {}

    static void write(JsonObject results, Path folder) throws IOException {
        Plots real = new Plots();
        real.bars(
                results,
                "peers",
                "Submit to the last of 20 peers, median (less is better)",
                "%,.0f ms",
                figures -> number(figures, "p50Millis"));
        real.bars(
                results,
                "peers",
                "Copies of a 160 KB block received per peer",
                "%.2f",
                figures -> number(figures.getAsJsonObject().get("of160Kb"), "meanReceived"));
        real.bars(
                results,
                "peers",
                "Copies sent by ordering",
                "%.2f",
                figures -> number(figures.getAsJsonObject().get("of160Kb"), "sentByOrdering"));
        real.bars(
                results,
                "peers",
                "Gap after the leader is killed",
                "%,.0f ms",
                figures -> list(figures, "killedMillis").stream()
                        .mapToDouble(millis -> millis)
                        .average()
                        .orElse(Double.NaN));
        real.bars(
                results,
                "rate",
                "Blocks of 160 KB per second to 8 peers (more is better)",
                "%.1f",
                JsonElement::getAsDouble);
        real.bars(
                results,
                "catchUp",
                "A new peer catching up",
                "%.0f MB/s",
                figures -> number(figures, "catchUpMegabytesPerSecond"));
        real.save(folder.resolve("spread.svg"));
        if (results.has("simulated")) {
            JsonArray sizes = results.getAsJsonArray("simulated");
            Plots simulated = new Plots();
            simulated.lines(sizes.get(sizes.size() - 1).getAsJsonObject());
            simulated.save(folder.resolve("hostile.svg"));
        }
    }

    private void bars(
            JsonObject results, String part, String title, String format, ToDoubleFunction<JsonElement> figure) {
        Map<Contender, Double> values = new EnumMap<>(Contender.class);
        for (Contender contender : Contender.values()) {
            if (results.has(part) && results.getAsJsonObject(part).has(contender.name())) {
                values.put(
                        contender,
                        figure.applyAsDouble(results.getAsJsonObject(part).get(contender.name())));
            }
        }
        values.values().removeIf(value -> value.isNaN());
        if (values.isEmpty()) {
            return;
        }
        y += ROW + ROW / 2;
        text(10, y, "font-weight='bold'", title);
        double most = Collections.max(values.values());
        values.forEach((contender, value) -> {
            y += ROW;
            long length = Math.max(2, Math.round(value / most * BAR_WIDTH));
            text(10, y, "", contender.title());
            svg.append("<rect x='" + LABEL_WIDTH + "' y='" + (y - 12) + "' width='" + length + "' height='15' fill='"
                    + COLOURS.get(List.of(Contender.values()).indexOf(contender)) + "'/>\n");
            text(LABEL_WIDTH + length + 6, y, "", String.format(Locale.ROOT, format, value));
        });
    }

    private void lines(JsonObject result) {
        int top = 60;
        int height = 220;
        Map<String, List<Double>> series = new LinkedHashMap<>();
        series.put(
                "No faults",
                Collections.nCopies(
                        list(result.get("withholding"), "millis").size(),
                        Collections.max(list(result.get("clean"), "millis"))));
        series.put("A third forward nothing", list(result.get("withholding"), "millis"));
        series.put("A third corrupt chunks", list(result.get("corrupting"), "millis"));
        double most = 500
                * Math.ceil(series.values().stream()
                                .flatMap(List::stream)
                                .mapToDouble(millis -> millis)
                                .max()
                                .orElseThrow()
                        / 500);
        text(
                10,
                24,
                "font-weight='bold'",
                "Until the last honest node of " + result.get("nodes")
                        + " has a 2 MB block, for each block since the faults began");
        for (int millis = 0; millis <= most; millis += 500) {
            long at = top + height - Math.round(millis / most * height);
            svg.append("<path d='M70 " + at + "H" + (WIDTH - 20) + "' stroke='#d0d7de'/>\n");
            text(64, at + 4, "text-anchor='end'", millis + " ms");
        }
        int index = 0;
        for (Map.Entry<String, List<Double>> line : series.entrySet()) {
            List<Double> values = line.getValue();
            IntToLongFunction x = i -> 70 + (WIDTH - 90L) * i / (values.size() - 1);
            svg.append("<polyline fill='none' stroke-width='2' stroke='" + COLOURS.get(index) + "' points='"
                    + IntStream.range(0, values.size())
                            .mapToObj(i ->
                                    x.applyAsLong(i) + "," + (top + height - Math.round(values.get(i) / most * height)))
                            .collect(Collectors.joining(" "))
                    + "'/>\n");
            text(70 + 200L * index, 46, "fill='" + COLOURS.get(index) + "'", line.getKey());
            for (int i = 0; index == 0 && i < values.size(); i += 4) {
                text(x.applyAsLong(i), top + height + 18, "text-anchor='middle'", Integer.toString(i + 1));
            }
            index++;
        }
        y = top + height + 18;
    }

    private void text(long x, long baseline, String attributes, String text) {
        svg.append("<text x='" + x + "' y='" + baseline + "' " + attributes + ">" + text + "</text>\n");
    }

    private void save(Path file) throws IOException {
        if (y > 0) {
            Files.writeString(
                    file,
                    "<svg xmlns='http://www.w3.org/2000/svg' width='" + WIDTH + "' height='" + (y + ROW)
                            + "' font-family='sans-serif' font-size='13'>\n"
                            + "<rect width='100%' height='100%' fill='white'/>\n" + svg + "</svg>\n");
        }
    }

    private static double number(JsonElement figures, String name) {
        return figures.getAsJsonObject().get(name).getAsDouble();
    }

    private static List<Double> list(JsonElement figures, String name) {
        return figures.getAsJsonObject().getAsJsonArray(name).asList().stream()
                .map(JsonElement::getAsDouble)
                .toList();
    }
}
