package dev.blockvine.it.internal;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.blockvine.scenarios.internal.processes.FabricNet;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Finds what some tests need from outside the project. If a needed file is missing, the calling test is skipped, with a
 * message that says why.
 */
final class Outside {
    static final Path ROOT = Path.of(System.getProperty("blockvine.root"));

    private Outside() {}

    /**
     * Returns the blocks and gossip captured from Fabric: {@code corpus/} in BLOCKVINE_SHARED, which is {@code
     * ../shared} by default.
     */
    static Path corpus() {
        Path corpus = ROOT.resolve(System.getenv().getOrDefault("BLOCKVINE_SHARED", "../shared"))
                .resolve("corpus")
                .toAbsolutePath()
                .normalize();
        assumeTrue(Files.exists(corpus), corpus + " is not there");
        return corpus;
    }

    /** Returns the folder with a Fabric release's {@code bin/} and {@code config/}. */
    static Path fabricHome() {
        return folderIn("FABRIC_HOME");
    }

    /**
     * Returns the script that runs the Fabric release. The script is part of the project, so its absence fails the
     * test.
     */
    static FabricNet fabricNet() {
        fabricHome();
        return FabricNet.find().orElseThrow(() -> new AssertionError("integration-tests/fabric-net is missing"));
    }

    /** Returns the unpacked archive of the first release, which has format version 1 and protocol version 1. */
    static Path versionOne() {
        return folderIn("BLOCKVINE_VERSION_1");
    }

    private static Path folderIn(String variable) {
        String folder = System.getenv().getOrDefault(variable, "");
        assumeTrue(!folder.isEmpty(), variable + " is not set");
        return Path.of(folder);
    }
}
