package dev.blockvine.testkit.internal.chaos;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Predicate;
import java.util.stream.LongStream;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Compiles one source file with a bug in it, and runs the mixed scenario on that. */
class PlantedBugsTest {
    enum Bug {
        A_BLOCK_IS_NOT_SYNCED(
                "ledger",
                "ledger/internal/SegmentWriter",
                "blocks.sync();\n        addToIndex",
                "addToIndex",
                Breach.DURABILITY),
        SIGNATURES_ARE_NOT_CHECKED(
                "state-sync",
                "sync/internal/CheckedBlock",
                "BlockSignatures.check(block, config);",
                "block.checkData();",
                Breach.NO_FORK),
        DELIVER_RESUMES_TOO_EARLY(
                "ordering-bridge",
                "bridge/internal/Delivery",
                "next += responses.size();",
                "next += Math.max(1, responses.size() - 1);",
                Breach.NO_DUPLICATE),
        ANYONE_MAY_READ(
                "gossip-core",
                "gossip/internal/ChannelLinks",
                "gossip.identities().mayRead(channel, peer);",
                "true;",
                Breach.PRIVACY),
        A_LEADER_NEVER_GIVES_WAY(
                "leader-election",
                "election/internal/Election",
                "role == Role.LEADER && outranks(from)",
                "role == Role.LEADER",
                Breach.ONE_LEADER),
        A_BUDGET_IS_NOT_RELEASED(
                "state-sync",
                "sync/internal/CommitPath",
                "budget.release(offer.weight());",
                "budget.release(verdict == Verdict.DUPLICATE ? 0 : offer.weight());",
                Breach.MEMORY);

        final String module;
        final String file;
        final String right;
        final String wrong;
        final String invariant;

        Bug(String module, String file, String right, String wrong, String invariant) {
            this.module = module;
            this.file = file;
            this.right = right;
            this.wrong = wrong;
            this.invariant = invariant;
        }
    }

    /** Runs in the loader that has the bug. */
    public static final class Search implements Predicate<String> {
        @Override
        public boolean test(String invariant) {
            Trial.Story story = RandomStories.named(RandomStories.MIXED, 6);
            return LongStream.rangeClosed(1, 100)
                    .anyMatch(seed -> new Trial(seed, number -> true, false)
                            .run(story)
                            .kind()
                            .equals(invariant));
        }
    }

    /** Loads Blockvine's classes afresh, those of a folder first. */
    private static final class Mutant extends ClassLoader {
        private final Path changed;

        Mutant(Path changed) {
            super(PlantedBugsTest.class.getClassLoader());
            this.changed = changed;
        }

        @Override
        protected synchronized Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
            Class<?> known = name.startsWith("dev.blockvine.") && !name.startsWith("dev.blockvine.proto.")
                    ? findLoadedClass(name)
                    : super.loadClass(name, resolve);
            if (known != null) {
                return known;
            }
            String file = name.replace('.', '/') + ".class";
            try (InputStream in = Files.exists(changed.resolve(file))
                    ? Files.newInputStream(changed.resolve(file))
                    : getResourceAsStream(file)) {
                byte[] bytes = in.readAllBytes();
                return defineClass(name, bytes, 0, bytes.length);
            } catch (IOException e) {
                throw new ClassNotFoundException(name, e);
            }
        }
    }

    @ParameterizedTest
    @EnumSource
    @SuppressWarnings("unchecked") // It is the class above.
    void eachBreaksItsInvariant(Bug bug, @TempDir Path folder) throws Exception {
        Path original = Path.of(
                System.getProperty("blockvine.root"), bug.module, "src/main/java/dev/blockvine", bug.file + ".java");
        String source = Files.readString(original);
        assertThat(source).containsOnlyOnce(bug.right);
        Path changed = Files.writeString(folder.resolve(original.getFileName()), source.replace(bug.right, bug.wrong));
        assertThat(ToolProvider.getSystemJavaCompiler()
                        .run(
                                null,
                                null,
                                null,
                                "-proc:none",
                                "-cp",
                                System.getProperty("java.class.path"),
                                "-d",
                                folder.toString(),
                                changed.toString()))
                .isZero();
        ClassLoader mutant = new Mutant(folder);
        Thread.currentThread().setContextClassLoader(mutant);
        try {
            assertThat((Predicate<String>) mutant.loadClass(Search.class.getName())
                            .getConstructor()
                            .newInstance())
                    .accepts(bug.invariant);
        } finally {
            Thread.currentThread().setContextClassLoader(mutant.getParent());
        }
    }
}
