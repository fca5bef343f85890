package dev.blockvine.it.internal;

import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAnyPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideOutsideOfPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideOutsideOfPackages;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static java.util.stream.Collectors.mapping;
import static java.util.stream.Collectors.partitioningBy;
import static java.util.stream.Collectors.toList;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.base.DescribedPredicate;
import com.tngtech.archunit.core.domain.Dependency;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import dev.blockvine.node.common.internal.NodeCore;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Checks that the code follows the rules of docs/architecture.md. */
class ArchitectureTest {
    /**
     * The rows of the module table in docs/architecture.md. Each module is given by its root package below {@code
     * dev.blockvine}. The library's root package is {@code node} itself.
     */
    private static final List<List<String>> ROWS = List.of(
            List.of("proto", "runtime"),
            List.of("simulator", "trust", "ledger"),
            List.of("channel", "gossip", "bridge", "simnet"),
            List.of("membership", "pull", "election", "relay", "sync", "replication", "ordering"),
            List.of("bft", "raft", "kafka", "node.common"),
            List.of("node.peer", "node.orderer"),
            List.of("node", "node.server"),
            List.of("localnet"),
            List.of("testkit"),
            List.of("cli"));

    /** The modules that only tests use. They are not shipped, and are not in {@link #ROWS}. */
    private static final String[] TEST_SUPPORT = {
        "dev.blockvine.fixtures..", "dev.blockvine.scenarios..", "dev.blockvine.benchmarks.."
    };

    /**
     * The packages of protocol code. The packages that read settings files are left out, since they run before the
     * event loop does.
     */
    private static final DescribedPredicate<JavaClass> PROTOCOLS = resideInAnyPackage(Stream.of(
                            "channel",
                            "gossip",
                            "bridge",
                            "membership",
                            "pull",
                            "election",
                            "relay",
                            "sync",
                            "replication",
                            "ordering",
                            "bft",
                            "node.common",
                            "node.peer",
                            "node.orderer",
                            "node.internal.submission")
                    .map(module -> "dev.blockvine." + module + "..")
                    .toArray(String[]::new))
            .and(resideOutsideOfPackage("..internal.settings"));

    private static final JavaClasses CLASSES = new ClassFileImporter()
            .withImportOption(new ImportOption.DoNotIncludeTests())
            .importPackages("dev.blockvine")
            .that(resideOutsideOfPackages(TEST_SUPPORT));

    private static String moduleOf(JavaClass type) {
        return type.getPackageName().replaceFirst("^dev\\.blockvine\\.", "").replaceFirst("\\.internal(\\..*)?$", "");
    }

    /** Returns the index of the module's row in {@link #ROWS}, or -1 if the module is in no row. */
    private static int rowOf(String module) {
        return IntStream.range(0, ROWS.size())
                .filter(row -> ROWS.get(row).contains(module))
                .findFirst()
                .orElse(-1);
    }

    @Test
    void everyModuleHasARowAndEveryRowHasItsModules() {
        assertThat(CLASSES.stream().map(ArchitectureTest::moduleOf).distinct())
                .containsExactlyInAnyOrderElementsOf(
                        ROWS.stream().flatMap(List::stream).toList());
    }

    @Test
    void aModuleUsesOnlyModulesOfEarlierRows() {
        assertThat(CLASSES.stream()
                        .flatMap(type -> type.getDirectDependenciesFromSelf().stream())
                        .filter(use -> use.getTargetClass().getPackageName().startsWith("dev.blockvine."))
                        .filter(use -> !mayUse(moduleOf(use.getOriginClass()), moduleOf(use.getTargetClass())))
                        .map(Dependency::getDescription))
                .isEmpty();
    }

    private static boolean mayUse(String user, String used) {
        return user.equals(used) || (rowOf(used) >= 0 && rowOf(used) < rowOf(user));
    }

    /**
     * A public package and the internal one that implements it refer to each other, so only cycles among internal
     * packages are forbidden.
     */
    @Test
    void internalPackagesFormNoCycle() {
        slices().matching("dev.blockvine.(**)")
                .should()
                .beFreeOfCycles()
                .check(CLASSES.that(resideInAPackage("..internal..")));
    }

    @Test
    void theCommandLineNeedsTheTestkitForSimulateAlone() {
        noClasses()
                .that()
                .resideInAPackage("dev.blockvine.cli..")
                .and()
                .haveNameNotMatching(".*\\.(SimulateCommand|ReportPage)(\\$.*)?")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("dev.blockvine.testkit..")
                .check(CLASSES);
    }

    @Test
    void settingsFilesDescribeNodesAndDoNotBuildThem() {
        noClasses()
                .that()
                .resideInAPackage("..internal.settings")
                .should()
                .dependOnClassesThat()
                .areAssignableTo(NodeCore.class)
                .check(CLASSES);
    }

    @Test
    void noInternalClassHasTheNameOfAPublicOne() {
        Map<Boolean, List<String>> names = CLASSES.stream()
                .filter(type -> type.isTopLevelClass() && !type.getSimpleName().equals("package-info"))
                .filter(type -> !type.getPackageName().endsWith(".wire"))
                .collect(partitioningBy(
                        type -> type.getPackageName().contains(".internal"),
                        mapping(JavaClass::getSimpleName, toList())));
        assertThat(names.get(true)).doesNotContainAnyElementsOf(names.get(false));
    }

    @Test
    void protocolsReachTheWorldOnlyThroughTheRuntime() {
        noClasses()
                .that(PROTOCOLS)
                .should()
                .dependOnClassesThat()
                .haveNameMatching(
                        "java\\.lang\\.(Thread|System)|java\\.util\\.(Random|Timer)|java\\.security\\.SecureRandom|java\\.util\\.concurrent\\.(?!Callable).*|java\\.net\\..*|java\\.nio\\.file\\.Files|io\\.grpc\\..*|.*\\.live\\..*")
                .check(CLASSES);
        noClasses()
                .that(PROTOCOLS)
                .should()
                .callMethodWhere(DescribedPredicate.describe(
                        "reads a real clock",
                        call -> call.getName().equals("now")
                                && call.getTargetOwner().getPackageName().equals("java.time")))
                .check(CLASSES);
    }

    @Test
    void onlyTheLibraryTheConsensusInterfaceAndTheTestkitArePublicAndAnEngineNeedsNothingElseOfOrdering() {
        classes()
                .should()
                .resideInAnyPackage(
                        "..internal..", "dev.blockvine.node", "dev.blockvine.ordering", "dev.blockvine.testkit")
                .check(CLASSES);
        noClasses()
                .that()
                .resideInAPackage("dev.blockvine.ordering")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("..internal..")
                .check(CLASSES);
        noClasses()
                .that()
                .resideInAPackage("dev.blockvine.bft..")
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage(
                        "dev.blockvine.ordering.internal..",
                        "dev.blockvine.runtime..",
                        "dev.blockvine.trust..",
                        "dev.blockvine.ledger..")
                .check(CLASSES);
    }

    @Test
    void noPublicSignatureNamesAnInternalType() {
        List<String> leaks = CLASSES.stream()
                .filter(type -> !type.getPackageName().contains(".internal"))
                .flatMap(type -> type.getCodeUnits().stream())
                .filter(unit -> unit.getModifiers().contains(JavaModifier.PUBLIC))
                .filter(unit -> unit.getAllInvolvedRawTypes().stream()
                        .anyMatch(type -> type.getPackageName().contains(".internal")))
                .map(unit -> unit.getFullName())
                .toList();
        assertThat(leaks).isEmpty();
    }
}
