package dev.blockvine.it.internal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.node.Blockvine;
import dev.blockvine.ordering.ConsensusEngine;
import dev.blockvine.testkit.ChaosTest;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.jar.JarEntry;
import java.util.jar.JarOutputStream;
import java.util.stream.Stream;
import javax.xml.parsers.DocumentBuilderFactory;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.w3c.dom.Element;
import org.w3c.dom.NodeList;

/**
 * Has japicmp compare the public packages with those of release d996912, so that programs which were written or
 * compiled against that release keep working. The release is on no registry, so its type and method signatures are kept
 * as text, in {@code release-1/api}.
 */
class PublicApiTest {
    /** One class of each public package. */
    private static final List<Class<?>> PACKAGES = List.of(Blockvine.class, ConsensusEngine.class, ChaosTest.class);

    /**
     * The interfaces that may gain abstract methods, because the release told users that only Blockvine implements them. An interface
     * that is not listed may gain only default methods.
     */
    private static final Set<String> IMPLEMENTED_ONLY_BY_BLOCKVINE = Set.of(
            "dev.blockvine.node.Block",
            "dev.blockvine.node.Blockvine",
            "dev.blockvine.node.Channel",
            "dev.blockvine.node.ChannelStatus",
            "dev.blockvine.node.Member",
            "dev.blockvine.node.Message",
            "dev.blockvine.node.NodeStatus",
            "dev.blockvine.node.Replica",
            "dev.blockvine.node.Transaction",
            "dev.blockvine.testkit.Node");

    @TempDir
    Path temp;

    /**
     * One difference that japicmp has found. {@code member} names a method or field, and is empty if the difference is
     * in the type itself.
     */
    private record Change(String type, String member, String kind, boolean isCompatible) {
        boolean breaksUsers() {
            return !isCompatible
                    && !(kind.equals("METHOD_ADDED_TO_INTERFACE") && IMPLEMENTED_ONLY_BY_BLOCKVINE.contains(type));
        }

        @Override
        public String toString() {
            return type + (member.isEmpty() ? "" : "." + member) + ": " + kind;
        }
    }

    @Test
    void nothingThatTheReleaseOfferedIsGoneOrChanged() throws Exception {
        assertThat(breaksSince(baseline()))
                .as("the changes that break users of release d996912")
                .isEmpty();
    }

    /**
     * This test edits the stored API of the first release, so that today's code seems to have made each kind of
     * breaking change.
     */
    @Test
    void eachKindOfBreakIsFound() throws Exception {
        Map<String, String> edited = baseline();
        edit(edited, "public final class NodeBuilder \\{", "$0 public void gone() {}");
        edit(edited, "public interface Proposal \\{", "public interface Gone {} $0");
        edit(edited, "public abstract long blockNumber\\(\\);", "public abstract int blockNumber();");
        edit(edited, "java.util.List<Integer> members\\(\\)", "java.util.List<Long> members()");
        edit(edited, "(LocalNetwork start\\(.*\\)) throws java.io.IOException", "$1");
        edit(edited, "public abstract void onTimeout\\(\\);", "");
        edit(edited, "public abstract (long resumeFrom.*);", "public default $1 { throw null; }");
        edit(edited, "public final class BlockvineException", "public class BlockvineException");
        // Users do not implement Channel, so this method may be new.
        edit(edited, "public abstract ChannelStatus status\\(\\);", "");

        assertThat(breaksSince(edited))
                .contains(
                        "dev.blockvine.node.NodeBuilder.gone: METHOD_REMOVED",
                        "dev.blockvine.ordering.Gone: CLASS_REMOVED",
                        "dev.blockvine.node.Transaction.blockNumber: METHOD_RETURN_TYPE_CHANGED",
                        "dev.blockvine.ordering.ConsensusContext.members: METHOD_RETURN_TYPE_GENERICS_CHANGED",
                        "dev.blockvine.testkit.LocalNetwork.start: METHOD_NOW_THROWS_CHECKED_EXCEPTION",
                        "dev.blockvine.ordering.ConsensusEngine.onTimeout: METHOD_ADDED_TO_INTERFACE",
                        "dev.blockvine.testkit.PeerApplication.resumeFrom: METHOD_NOW_ABSTRACT",
                        "dev.blockvine.node.BlockvineException: CLASS_NOW_NOT_EXTENDABLE")
                .noneMatch(change -> change.startsWith("dev.blockvine.node.Channel."));
    }

    /**
     * This test also produces the baseline, the stored API of the first release. It leaves the release's signatures in
     * {@code target/release-1-api}.
     */
    @Test
    void theBaselineIsWhatTheReleasesJarsHold() throws Exception {
        Path release = Outside.versionOne();
        List<Path> jars;
        try (Stream<Path> files = Files.list(release.resolve("lib"))) {
            jars = files.filter(file -> file.getFileName().toString().startsWith("blockvine-"))
                    .toList();
        }
        Path written = Files.createDirectories(Outside.ROOT.resolve("integration-tests/target/release-1-api"));
        URL[] launcher = {release.resolve("blockvine.jar").toUri().toURL()};
        Map<String, String> signatures = new TreeMap<>();
        try (URLClassLoader loader = new URLClassLoader(launcher, ClassLoader.getPlatformClassLoader())) {
            for (String name : packageNames()) {
                List<Class<?>> types = new ArrayList<>();
                for (String file : classFiles(name, jars).keySet()) {
                    if (!file.contains("$")) {
                        types.add(loader.loadClass(file.replace(".class", "").replace('/', '.')));
                    }
                }
                signatures.put(name, ApiSignatures.write(name, types));
                Files.writeString(written.resolve(name + ".txt"), signatures.get(name));
            }
        }
        assertThat(baseline()).as("the baseline, compared with %s", written).isEqualTo(signatures);
        // Equal text is not enough: if ApiSignatures left something out, both texts would lack it. So japicmp must also
        // find no difference between the compiled text and the release's jars.
        assertThat(compare(compile(signatures), jar("release", jars))).isEmpty();
    }

    private static List<String> packageNames() {
        return PACKAGES.stream().map(Class::getPackageName).toList();
    }

    private static Map<String, String> baseline() throws IOException {
        Map<String, String> sources = new TreeMap<>();
        for (String name : packageNames()) {
            sources.put(name, Files.readString(ReleasedNetwork.RESOURCES.resolve("api/" + name + ".txt")));
        }
        return sources;
    }

    private static void edit(Map<String, String> sources, String pattern, String replacement) {
        Map<String, String> before = Map.copyOf(sources);
        sources.replaceAll((name, text) -> text.replaceFirst(pattern, replacement));
        assertThat(sources).as("the baseline after replacing %s", pattern).isNotEqualTo(before);
    }

    private List<String> breaksSince(Map<String, String> baseline) throws Exception {
        List<Path> today =
                PACKAGES.stream().map(ApiSignatures::locationOf).distinct().toList();
        return compare(compile(baseline), jar("today", today)).stream()
                .filter(Change::breaksUsers)
                .map(Change::toString)
                .toList();
    }

    private Path compile(Map<String, String> sources) throws IOException {
        List<Path> classes = List.of(ApiSignatures.compile(sources, temp.resolve("classes")));
        return jar("baseline", classes);
    }

    /** Returns a new jar with the public packages of the given jars or folders. */
    private Path jar(String name, List<Path> classPath) throws IOException {
        Path jar = temp.resolve(name + ".jar");
        try (JarOutputStream out = new JarOutputStream(Files.newOutputStream(jar))) {
            for (String packageName : packageNames()) {
                for (Map.Entry<String, byte[]> file :
                        classFiles(packageName, classPath).entrySet()) {
                    out.putNextEntry(new JarEntry(file.getKey()));
                    out.write(file.getValue());
                }
            }
        }
        return jar;
    }

    /** Returns the class files of one package by their paths. Subpackages are left out. */
    private static Map<String, byte[]> classFiles(String packageName, List<Path> classPath) throws IOException {
        Map<String, byte[]> found = new TreeMap<>();
        String path = packageName.replace('.', '/');
        for (Path entry : classPath) {
            try (FileSystem zip = Files.isDirectory(entry) ? null : FileSystems.newFileSystem(entry)) {
                Path folder = zip == null ? entry.resolve(path) : zip.getPath(path);
                try (Stream<Path> files = Files.isDirectory(folder) ? Files.list(folder) : Stream.empty()) {
                    for (Path file : files.filter(any -> any.toString().endsWith(".class"))
                            .toList()) {
                        found.put(path + "/" + file.getFileName(), Files.readAllBytes(file));
                    }
                }
            }
        }
        assertThat(found).as("the classes of %s", packageName).isNotEmpty();
        return found;
    }

    /** Runs japicmp's command line, and returns the changes in its report. */
    private List<Change> compare(Path oldJar, Path newJar) throws Exception {
        Path report = temp.resolve("japicmp.xml");
        ProcessBuilder japicmp = new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "-XX:+UseSerialGC",
                "japicmp.JApiCmp",
                "--old",
                oldJar.toString(),
                "--new",
                newJar.toString(),
                "--no-annotations",
                "--xml-file",
                report.toString());
        japicmp.environment().put("CLASSPATH", System.getProperty("java.class.path"));
        Cli.exec(japicmp).succeeded();

        NodeList found = DocumentBuilderFactory.newDefaultInstance()
                .newDocumentBuilder()
                .parse(report.toFile())
                .getElementsByTagName("compatibilityChange");
        List<Change> changes = new ArrayList<>();
        for (int i = 0; i < found.getLength(); i++) {
            Element change = (Element) found.item(i);
            changes.add(new Change(
                    inherited(change, "fullyQualifiedName"),
                    inherited(change, "name"),
                    change.getAttribute("type"),
                    Boolean.parseBoolean(change.getAttribute("binaryCompatible"))
                            && Boolean.parseBoolean(change.getAttribute("sourceCompatible"))));
        }
        return changes;
    }

    /**
     * Returns the attribute from the nearest enclosing element that has that attribute, or the empty string if none
     * has.
     */
    private static String inherited(Element element, String attribute) {
        if (element.hasAttribute(attribute)) {
            return element.getAttribute(attribute);
        }
        return element.getParentNode() instanceof Element parent ? inherited(parent, attribute) : "";
    }
}
