package dev.blockvine.testkit.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** The {@code fabric-net} script, which writes and runs networks of the Fabric release in FABRIC_HOME. */
public record FabricNet(Path script) {

    /** A file or folder of the shared material, which lies beside the checkout unless BLOCKVINE_SHARED says where. */
    public static Path shared(String name) {
        return Path.of(System.getProperty("blockvine.root", "."))
                .resolve(System.getenv().getOrDefault("BLOCKVINE_SHARED", "../shared"))
                .resolve(name)
                .toAbsolutePath()
                .normalize();
    }

    /** Empty without FABRIC_HOME or the script. */
    public static Optional<FabricNet> find() {
        return Optional.of(shared("fabric-net"))
                .filter(script -> Files.exists(script)
                        && !System.getenv().getOrDefault("FABRIC_HOME", "").isEmpty())
                .map(FabricNet::new);
    }

    /** Writes a network on ports that are free now. */
    public Path init(Path root, IntPredicate isFree, String... options) throws IOException, InterruptedException {
        int basePort = IntStream.iterate(12_000, base -> base + 100)
                .limit(50)
                .filter(base -> IntStream.range(0, 3)
                        .flatMap(org -> IntStream.range(0, 50).map(i -> base + 1000 * org + i))
                        .allMatch(isFree))
                .findFirst()
                .orElseThrow(() -> new IOException("No run of ports from 12000 on is free."));
        run(
                "init",
                root,
                Stream.concat(Stream.of("--base-port", Integer.toString(basePort)), Stream.of(options))
                        .toList());
        return root;
    }

    /** Starts Fabric's own nodes, and joins them to the channel. */
    public void start(Path root, List<String> nodes) throws IOException, InterruptedException {
        run("start", root, nodes);
    }

    /** Kills those of Fabric's nodes, or all of them for none. */
    public void stop(Path root, List<String> nodes) throws IOException, InterruptedException {
        run(nodes.isEmpty() ? "down" : "stop", root, nodes);
    }

    private void run(String verb, Path root, List<String> args) throws IOException, InterruptedException {
        Process process = new ProcessBuilder(
                        Stream.concat(Stream.of(script.toString(), verb, root.toString()), args.stream())
                                .toList())
                .redirectErrorStream(true)
                .start();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        if (process.waitFor() != 0) {
            throw new IOException("fabric-net " + verb + " failed: " + output.strip());
        }
    }
}
