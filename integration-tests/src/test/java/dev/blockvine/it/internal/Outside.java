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
        String home = System.getenv().getOrDefault("FABRIC_HOME", "");
        assumeTrue(!home.isEmpty(), "FABRIC_HOME is not set");
        return Path.of(home);
    }
}
