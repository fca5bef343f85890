package dev.blockvine.it.internal;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.blockvine.testkit.internal.FabricNet;
import java.nio.file.Files;
import java.nio.file.Path;

/** What some tests need from outside the project. Without it they are skipped, with the reason. */
final class Outside {
    static final Path ROOT = Path.of(System.getProperty("blockvine.root"));

    private Outside() {}

    static Path shared(String name) {
        Path path = FabricNet.shared(name);
        assumeTrue(Files.exists(path), path + " is not there");
        return path;
    }

    static Path fabricHome() {
        return folderIn("FABRIC_HOME");
    }

    /** The unpacked archive of the release whose formats and protocols have version 1. */
    static Path versionOne() {
        return folderIn("BLOCKVINE_VERSION_1");
    }

    private static Path folderIn(String variable) {
        String folder = System.getenv().getOrDefault(variable, "");
        assumeTrue(!folder.isEmpty(), variable + " is not set");
        return Path.of(folder);
    }
}
