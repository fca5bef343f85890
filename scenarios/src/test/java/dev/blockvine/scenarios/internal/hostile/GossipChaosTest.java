package dev.blockvine.scenarios.internal.hostile;

import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.fixtures.internal.Mutant;
import dev.blockvine.simulator.internal.Seeds;
import java.nio.file.Path;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Runs {@link GossipChaos} from many seeds, and also with each of three defences removed, to show that the scenario
 * detects their absence.
 */
class GossipChaosTest {
    private static final int SEEDS = Integer.getInteger("blockvine.seeds", Seeds.size(10, 40, 10_000));
    private static final long FIRST_SEED = Long.getLong("blockvine.firstSeed", 1);

    /** The defences to remove from the source, each with the failure that {@link GossipJudge} must then report. */
    enum Defence {
        ONLY_THE_SIGNED_LAST_CONFIG_COUNTS(
                new Mutant("trust", "trust/internal/ChainTip", "Step step = skipTo(received).step(received);", """
                        ChainTip at = skipTo(received);
                        at.checkLink(received);
                        received.checkData(config.form());
                        BlockSignatures.check(received, config);
                        Step step = new Step(received, at.after(
                                received, received.isConfig() ? ChannelConfig.of(received, config.trust()) : config));
                        if (step != null) return step;
                        """),
                ".*has a false (configuration|state).*"),
        A_SOURCE_IS_JUDGED_BY_THE_LAG(
                new Mutant("ordering-bridge", "bridge/internal/LagWatch", "race.setWaiting(true);", ""),
                ".*lags .* behind an honest member.*"),
        ONLY_VERIFIED_SIGNATURES_ARE_STORED(
                new Mutant(
                        "channel",
                        "channel/internal/CheckedBlock",
                        ": BlockSignatures.check(received, config);",
                        ": BlockSignatures.check(received, config); block = received;"),
                ".*stores more than the orderers signed.*");

        @SuppressWarnings("ImmutableEnumChecker") // It is a record of strings.
        final Mutant without;

        final String report;

        Defence(Mutant without, String report) {
            this.without = without;
            this.report = report;
        }
    }

    /** Searches for the expected failure. This class is run in a class loader whose code lacks the defence. */
    public static final class Search implements Predicate<String> {
        @Override
        public boolean test(String report) {
            Optional<String> found = LongStream.rangeClosed(1, 500)
                    .mapToObj(GossipChaosTest::failureOf)
                    .flatMap(Optional::stream)
                    .filter(message -> message.matches(report))
                    .findFirst();
            found.ifPresent(System.out::println);
            return found.isPresent();
        }
    }

    private static Optional<String> failureOf(long seed) {
        try {
            new GossipChaos(seed).runToEnd();
            return Optional.empty();
        } catch (AssertionError e) {
            return Optional.of(e.getMessage());
        }
    }

    @Test
    void noSeedStarvesOrMisleadsAnHonestPeer() {
        Long only = Long.getLong("blockvine.seed");
        LongStream seeds = only != null ? LongStream.of(only) : LongStream.range(FIRST_SEED, FIRST_SEED + SEEDS);
        assertThat(seeds.parallel()
                        .mapToObj(GossipChaosTest::failureOf)
                        .flatMap(Optional::stream)
                        .toList())
                .isEmpty();
    }

    @Test
    void oneSeedGivesOneTrace() {
        assertThat(new GossipChaos(7).runToEnd())
                .isEqualTo(new GossipChaos(7).runToEnd())
                .isNotEqualTo(new GossipChaos(8).runToEnd());
    }

    @ParameterizedTest
    @EnumSource
    @EnabledIfSystemProperty(named = Seeds.MORE, matches = "true", disabledReason = "It needs -Pseeds")
    void theAdversaryFindsWhatADefenceRulesOut(Defence defence, @TempDir Path folder) throws Exception {
        if (defence == Defence.ONLY_THE_SIGNED_LAST_CONFIG_COUNTS) {
            // Opening a ledger checks for a hidden config block too. Remove that check as well, or it would stop the
            // join.
            new Mutant("channel", "channel/internal/ChannelFiles", "checkNoHiddenConfig(last, config, folder);", "")
                    .compileInto(folder);
        }
        assertThat(defence.without.run(Search.class, defence.report, folder)).isTrue();
    }
}
