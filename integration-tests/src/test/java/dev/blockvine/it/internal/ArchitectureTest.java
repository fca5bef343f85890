package dev.blockvine.it.internal;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.base.DescribedPredicate;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The rules of docs/architecture.md. */
class ArchitectureTest {
    private static final List<List<String>> ROWS = List.of(
            List.of("proto", "runtime"),
            List.of("simulator", "trust", "ledger"),
            List.of("gossip", "bridge"),
            List.of("membership", "pull", "election", "relay", "sync", "ordering"),
            List.of("node", "bft", "raft", "kafka"),
            List.of("testkit"),
            List.of("cli"));
    private static final String[] PROTOCOLS =
            packages(Stream.of(ROWS.get(2), ROWS.get(3), List.of("bft")).flatMap(List::stream));
    private static final JavaClasses CLASSES = new ClassFileImporter()
            .withImportOption(new ImportOption.DoNotIncludeTests())
            .importPackages("dev.blockvine");

    private static String[] packages(Stream<String> modules) {
        return modules.map(module -> "dev.blockvine." + module + "..").toArray(String[]::new);
    }

    @Test
    void aModuleUsesOnlyModulesOfEarlierRows() {
        classes()
                .should()
                .resideInAnyPackage(packages(ROWS.stream().flatMap(List::stream)))
                .check(CLASSES);
        for (int row = 0; row < ROWS.size() - 1; row++) {
            for (String module : ROWS.get(row)) {
                String[] forbidden =
                        packages(ROWS.stream().skip(row).flatMap(List::stream).filter(other -> !other.equals(module)));
                noClasses()
                        .that()
                        .resideInAnyPackage(packages(Stream.of(module)))
                        .should()
                        .dependOnClassesThat()
                        .resideInAnyPackage(forbidden)
                        .check(CLASSES);
            }
        }
    }

    @Test
    void protocolsReachTheWorldOnlyThroughTheRuntime() {
        noClasses()
                .that()
                .resideInAnyPackage(PROTOCOLS)
                .should()
                .dependOnClassesThat()
                .haveNameMatching(
                        "java\\.lang\\.(Thread|System)|java\\.util\\.(Random|Timer)|java\\.security\\.SecureRandom|java\\.util\\.concurrent\\.(?!Callable).*|java\\.net\\..*|java\\.nio\\.file\\.Files|io\\.grpc\\..*|.*\\.live\\..*")
                .check(CLASSES);
        noClasses()
                .that()
                .resideInAnyPackage(PROTOCOLS)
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
