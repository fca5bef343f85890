package dev.blockvine.it.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.blockvine.cli.internal.Main;
import java.io.IOException;
import java.lang.module.ModuleDescriptor;
import java.lang.module.ModuleFinder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.jar.JarFile;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Tests the release archive, which is unpacked outside the checkout under a path with a space. */
class ArchiveTest {
    @TempDir
    static Path temp;

    private static String version;
    private static Path home;

    @BeforeAll
    static void unpack() throws Exception {
        version = Main.class.getPackage().getImplementationVersion();
        assumeTrue(version != null, "There is no archive before Maven's package phase");
        Path folder = Files.createDirectory(temp.resolve("my tools"));
        Path archive = Outside.ROOT.resolve("cli/target/blockvine-" + version + ".tar.gz");
        Cli.exec(new ProcessBuilder("tar", "-xzf", archive.toString()).directory(folder.toFile()))
                .succeeded();
        home = folder.resolve("blockvine-" + version);
    }

    private static ProcessBuilder launcher(String... args) {
        ProcessBuilder builder = new ProcessBuilder(args).directory(temp.toFile());
        builder.command().add(0, home.resolve("bin/blockvine").toString());
        return builder;
    }

    @Test
    void itHoldsTheManualAndEveryLibrary() throws Exception {
        for (String name : new String[] {"LICENSE", "README.md", "docs/install.md", "deploy/Dockerfile"}) {
            assertThat(home.resolve(name)).hasSameBinaryContentAs(Outside.ROOT.resolve(name));
        }
        try (JarFile jar = new JarFile(home.resolve("blockvine.jar").toFile())) {
            String libraries = jar.getManifest().getMainAttributes().getValue("Class-Path");
            assertThat(Arrays.stream(libraries.split(" ")).map(home::resolve))
                    .isNotEmpty()
                    .allMatch(Files::isRegularFile);
        }
    }

    /** Returns Blockvine's own jars in the archive. */
    private static List<Path> ownJars() throws IOException {
        try (Stream<Path> files = Files.walk(home)) {
            return files.filter(file -> file.getFileName().toString().matches("blockvine.*\\.jar"))
                    .toList();
        }
    }

    /** Reads a jar as the module path does, which also checks its name and its service providers. */
    private static ModuleDescriptor moduleOf(Path jar) {
        return ModuleFinder.of(jar).findAll().iterator().next().descriptor();
    }

    @Test
    void eachJarIsAModuleThatIsNamedAfterItsRootPackage() throws Exception {
        assertThat(ownJars()).hasSizeGreaterThan(20).allSatisfy(jar -> {
            ModuleDescriptor module = moduleOf(jar);
            String root = Collections.min(module.packages()).replaceFirst("\\.internal(\\..*)?$", "");
            assertThat(module.name())
                    .as("the module name of %s", jar.getFileName())
                    .isEqualTo(root);
            assertThat(module.packages())
                    .allMatch(name -> name.equals(root) || (name + ".").startsWith(root + ".internal."));
        });
    }

    @Test
    void noTwoJarsShareAPackageOrAModuleName() throws Exception {
        List<ModuleDescriptor> modules =
                ownJars().stream().map(ArchiveTest::moduleOf).toList();
        assertThat(modules).extracting(ModuleDescriptor::name).doesNotHaveDuplicates();
        assertThat(modules).flatMap(ModuleDescriptor::packages).doesNotHaveDuplicates();
    }

    @Test
    void modulesThatServeOnlyTestsAreNeitherInTheArchiveNorInTheBom() throws Exception {
        String bom = Files.readString(Outside.ROOT.resolve("bom/pom.xml"));
        for (String module : List.of("test-fixtures", "scenarios", "integration-tests", "benchmarks")) {
            assertThat(ownJars()).noneMatch(jar -> jar.getFileName().toString().contains(module));
            assertThat(bom).doesNotContain(module);
        }
    }

    @Test
    void itRunsThroughALinkInTheCallersFolder() throws Exception {
        Path link = Files.createSymbolicLink(temp.resolve("link"), temp.relativize(home.resolve("bin/blockvine")));
        Cli init =
                Cli.exec(new ProcessBuilder(link.toString(), "init", "my * net", "--consensus", "solo", "--orgs", "1")
                        .directory(temp.toFile()));
        init.succeeded();
        assertThat(init.err()).isEmpty();
        assertThat(temp.resolve("my * net/genesis.block")).isRegularFile();
    }

    @Test
    void neitherAnotherCollectorNorUnfitSharedClassesDisturbIt() throws Exception {
        ProcessBuilder builder = launcher("--version");
        builder.environment().put("BLOCKVINE_JAVA_OPTS", "-XX:+UseParallelGC");
        Path shared = Files.writeString(home.resolve("blockvine.jsa"), "of another JVM");
        try {
            assertThat(Cli.exec(builder)).isEqualTo(new Cli(0, "blockvine " + version + "\n", ""));
        } finally {
            Files.delete(shared);
        }
    }

    @Test
    void aMissingJavaIsNamed() throws Exception {
        ProcessBuilder builder = launcher("--version");
        builder.environment().put("JAVA_HOME", temp.toString());
        Cli.exec(builder).failedInOneLine(1, temp + "/bin/java", "correct JAVA_HOME");
    }
}
