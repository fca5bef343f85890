package dev.blockvine.benchmarks.internal;

import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.blockvine.localnet.internal.Folders;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.scenarios.internal.processes.FabricNet;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        name = "spread",
        showDefaultValues = true,
        description =
                "How blocks get to peers: on real processes, beside Fabric if FABRIC_HOME is set, and in the simulator. All parts take about an hour, and a thousand simulated nodes a machine with 24 GB.")
final class SpreadBenchmark extends Benchmark {
    @Option(names = "--parts", split = ",", description = "Any of ${COMPLETION-CANDIDATES}.")
    private List<Part> parts = List.of(Part.values());

    @Option(names = "--only", split = ",", description = "Any of ${COMPLETION-CANDIDATES}.")
    private List<Contender> contenders = List.of(Contender.values());

    @Option(names = "--nodes", split = ",", description = "The sizes to simulate.")
    private List<Integer> sizes = List.of(60, 1000);

    @Option(names = "--scale", description = "Below 1, shortens every measurement for a trial.")
    private double scale = 1;

    @Option(
            names = "--out",
            description =
                    "The folder for spread.json and the plots. Figures that it holds already are kept unless they are measured again.")
    private Path out = Path.of("benchmarks/target/results");

    enum Part {
        peers,
        rate,
        catchUp,
        reality,
        simulated
    }

    @Override
    Object run(Path folder) throws IOException, InterruptedException {
        if (!(scale >= 0.01 && scale <= 10) || sizes.stream().anyMatch(size -> size < 6 || size > 2000)) {
            throw new SetupException("An option is out of range", "Give a scale from 0.01 to 10, and 6 to 2,000 nodes");
        }
        if (FabricNet.find().isEmpty()) {
            Progress.say("FABRIC_HOME or the fabric-net script is missing, so only Blockvine is measured.");
            contenders = List.of(Contender.BLOCKVINE);
        }
        Path file = Files.createDirectories(out).resolve("spread.json");
        Gson gson = new GsonBuilder().setPrettyPrinting().create();
        JsonObject results = Files.exists(file)
                ? JsonParser.parseString(Files.readString(file)).getAsJsonObject()
                : new JsonObject();
        for (Part part : parts) {
            JsonElement figures = gson.toJsonTree(measure(part, folder.resolve(part.name())));
            if (figures instanceof JsonObject some && results.get(part.name()) instanceof JsonObject earlier) {
                some.asMap().forEach(earlier::add);
            } else {
                results.add(part.name(), figures);
            }
            Files.writeString(file, gson.toJson(results) + "\n");
        }
        Plots.write(results, out);
        return results;
    }

    private Object measure(Part part, Path folder) throws IOException, InterruptedException {
        PeersBenchmark.Setup twenty = new PeersBenchmark.Setup(20, scale);
        int blocks = Math.max(50, twenty.times(1000));
        return switch (part) {
            case peers ->
                each(contenders, folder, (contender, home) -> PeersBenchmark.measure(contender, twenty, home));
            case rate ->
                each(
                        contenders,
                        folder,
                        (contender, home) ->
                                RateBenchmark.blocksPerSecond(contender, new PeersBenchmark.Setup(8, scale), home));
            case catchUp -> {
                Map<String, Object> results = each(
                        contenders.stream()
                                .filter(contender -> contender != Contender.FABRIC_DIRECT)
                                .toList(),
                        folder,
                        (contender, home) -> CatchUpBenchmark.measure(contender, blocks, home));
                results.put(
                        "bareCopyMegabytesPerSecond",
                        BareCopy.megabytesPerSecond(blocks * 2_000_000L, folder.resolve("bare")));
                Folders.delete(folder.resolve("bare"));
                yield results;
            }
            case reality -> RealityCheck.measure(twenty.times(8), folder);
            case simulated ->
                JsonParser.parseString(OwnJvm.run(
                        ScaleBenchmark.class,
                        sizes.stream().map(Object::toString).collect(Collectors.joining(","))));
        };
    }

    private interface Measurement {
        Object take(Contender contender, Path folder) throws IOException, InterruptedException;
    }

    private static Map<String, Object> each(List<Contender> contenders, Path folder, Measurement measurement)
            throws IOException, InterruptedException {
        Map<String, Object> results = new LinkedHashMap<>();
        for (Contender contender : contenders) {
            Progress.say("%s: %s", folder.getFileName(), contender.title());
            results.put(contender.name(), measurement.take(contender, folder.resolve(contender.name())));
            Progress.say("%s", results.get(contender.name()));
            Folders.delete(folder.resolve(contender.name()));
        }
        return results;
    }
}
