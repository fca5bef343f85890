package dev.blockvine.testkit.internal.chaos;

import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.simulator.internal.Seeds;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

/**
 * Runs BFT ordering and gossip together under every type of fault. To investigate a failure, run
 * {@code blockvine simulate --seed N}.
 */
class MixedFaultsTest {
    @Test
    void noSeedBreaksAnInvariant() {
        ScenarioRun.Body body = RandomScenarios.named(RandomScenarios.MIXED, 6);
        assertThat(LongStream.rangeClosed(1, Seeds.size(40, 200, 10_000))
                        .parallel()
                        .mapToObj(seed -> new ScenarioRun(seed, number -> true, false).run(body))
                        .filter(outcome -> outcome.failure() != null)
                        .map(outcome -> outcome.report("blockvine simulate --seed " + outcome.seed())))
                .isEmpty();
    }
}
