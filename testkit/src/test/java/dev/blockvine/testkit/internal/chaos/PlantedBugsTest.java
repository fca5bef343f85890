package dev.blockvine.testkit.internal.chaos;

import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.fixtures.internal.Mutant;
import dev.blockvine.simulator.internal.Seeds;
import java.nio.file.Path;
import java.util.function.Predicate;
import java.util.stream.LongStream;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Plants a bug in one source file at a time, and checks that the mixed scenario finds it. */
class PlantedBugsTest {
    enum Bug {
        A_BLOCK_IS_NOT_SYNCED(
                "ledger",
                "ledger/internal/SegmentWriter",
                "blocks.sync();\n        addToIndex",
                "addToIndex",
                InvariantViolation.DURABILITY),
        SIGNATURES_ARE_NOT_CHECKED(
                "channel",
                "channel/internal/CheckedBlock",
                ": BlockSignatures.check(received, config);",
                ": received;",
                InvariantViolation.NO_FORK),
        DELIVER_RESUMES_TOO_EARLY(
                "ordering-bridge",
                "bridge/internal/DeliverSession",
                "next += responses.size();",
                "next += Math.max(1, responses.size() - 1);",
                InvariantViolation.NO_DUPLICATE),
        ANYONE_MAY_READ(
                "gossip-core",
                "gossip/internal/ChannelLinks",
                "gossip.identities().mayRead(channel, peer);",
                "true;",
                InvariantViolation.PRIVACY),
        A_LEADER_NEVER_GIVES_WAY(
                "leader-election",
                "election/internal/Election",
                "role == Role.LEADER && outranks(from)",
                "role == Role.LEADER",
                InvariantViolation.ONE_LEADER),
        A_BUDGET_IS_NOT_RELEASED(
                "channel",
                "channel/internal/CommitPath",
                "budget.release(offer.weight());",
                "budget.release(verdict == Verdict.DUPLICATE ? 0 : offer.weight());",
                InvariantViolation.MEMORY);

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

    /**
     * Searches for a seed that breaks the invariant. This class is run in a class loader whose code has the planted
     * bug.
     */
    public static final class Search implements Predicate<String> {
        @Override
        public boolean test(String invariant) {
            ScenarioRun.Body body = RandomScenarios.named(RandomScenarios.MIXED, 6);
            return LongStream.rangeClosed(1, 100)
                    .anyMatch(seed -> new ScenarioRun(seed, number -> true, false)
                            .run(body)
                            .kind()
                            .equals(invariant));
        }
    }

    @ParameterizedTest
    @EnumSource
    @EnabledIfSystemProperty(named = Seeds.MORE, matches = "true", disabledReason = "It needs -Pseeds")
    void eachBreaksItsInvariant(Bug bug, @TempDir Path folder) throws Exception {
        assertThat(new Mutant(bug.module, bug.file, bug.right, bug.wrong).run(Search.class, bug.invariant, folder))
                .isTrue();
    }
}
