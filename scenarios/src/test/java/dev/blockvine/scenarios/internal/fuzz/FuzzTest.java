package dev.blockvine.scenarios.internal.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.runtime.internal.Randoms;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Tries seeded mutations on each fuzz target in every build. The Maven profile {@code fuzz} also runs Jazzer on each
 * target, in a separate JVM.
 */
public class FuzzTest {
    private static final int MUTATIONS = 1500;

    /** The target under test, which is set only in Jazzer's JVM. */
    private static FuzzTarget fuzzed;

    public static void fuzzerInitialize() throws Exception {
        fuzzed = FuzzTarget.all().get(System.getProperty("target")).call();
    }

    public static void fuzzerTestOneInput(byte[] input) throws Exception {
        fuzzed.take(ByteString.copyFrom(input));
    }

    static Stream<String> targets() {
        return FuzzTarget.all().keySet().stream()
                .filter(name -> name.matches(System.getProperty("blockvine.fuzzOnly", ".*")));
    }

    private static ByteString mutate(ByteString seed, RandomGenerator random) {
        int at = random.nextInt(random.nextBoolean() ? seed.size() + 1 : Math.min(64, seed.size() + 1));
        ByteString filler = switch (random.nextInt(4)) {
            case 0 -> ByteString.EMPTY;
            case 1 -> ByteString.fromHex("ffffffffffffffffff01");
            default -> Randoms.bytes(1, random);
        };
        return seed.substring(0, at)
                .concat(filler)
                .concat(seed.substring(
                        Math.min(seed.size(), at + (filler.isEmpty() ? random.nextInt(40) : filler.size()))));
    }

    @ParameterizedTest
    @MethodSource("targets")
    void smallChangesToValidInputDoNoHarm(String name) throws Exception {
        FuzzTarget target = FuzzTarget.all().get(name).call();
        List<ByteString> seeds = target.seeds();
        assertThat(seeds).hasSizeGreaterThan(1);
        RandomGenerator random = new SplittableRandom(1);
        for (int i = 0; i < MUTATIONS; i++) {
            ByteString seed = seeds.get(i % seeds.size());
            target.take(i < seeds.size() ? seed : mutate(seed, random));
        }
    }

    @ParameterizedTest
    @MethodSource("targets")
    @EnabledIfSystemProperty(named = "blockvine.fuzzSeconds", matches = "\\d+", disabledReason = "It needs -Pfuzz")
    void jazzerFindsNothing(String name) throws Exception {
        Path folder = Path.of("target/fuzz", name).toAbsolutePath();
        Path corpus = Files.createDirectories(folder.resolve("corpus"));
        for (ByteString seed : FuzzTarget.all().get(name).call().seeds()) {
            Files.write(corpus.resolve(Hashes.hex(Hashes.sha256(seed))), seed.toByteArray());
        }
        Path log = folder.resolve("log");
        Process jazzer = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-Xmx1g",
                        "-XX:+UseSerialGC",
                        "-XX:-OmitStackTraceInFastThrow",
                        "-Dtarget=" + name,
                        "-cp",
                        System.getProperty("java.class.path"),
                        "com.code_intelligence.jazzer.Jazzer",
                        "--target_class=" + FuzzTest.class.getName(),
                        "--instrumentation_includes=dev.blockvine.**",
                        "--instrumentation_excludes=dev.blockvine.simulator.**",
                        "--reproducer_path=" + folder,
                        "-artifact_prefix=" + folder + "/",
                        "-max_total_time=" + System.getProperty("blockvine.fuzzSeconds"),
                        "-timeout=60",
                        corpus.toString())
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        assertThat(jazzer.waitFor()).as("Jazzer's status; see %s", log).isZero();
    }
}
