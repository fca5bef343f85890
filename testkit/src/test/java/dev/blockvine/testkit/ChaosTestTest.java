package dev.blockvine.testkit;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIf;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;
import org.junit.platform.launcher.listeners.SummaryGeneratingListener;
import org.junit.platform.launcher.listeners.TestExecutionSummary;

/** Tests what a user sees when a chaos test fails. */
class ChaosTestTest {
    private static final String LAUNCHED = "launched";

    @EnabledIf("isLaunched")
    static class Failing {
        static boolean isLaunched(ExtensionContext context) {
            return context.getConfigurationParameter(LAUNCHED).isPresent();
        }

        @ChaosTest(seeds = 1)
        void needsTwoOfItsFaults(Scenario scenario) {
            Cluster net = scenario.orderers(1).organisations(3).start();
            net.always(
                    "a peer of the first two runs",
                    () -> net.node("peer0.org1").isRunning()
                            || net.node("peer1.org1").isRunning());
            net.inject(Faults.delay(net.node("orderer0"), ofMillis(50)));
            net.inject(Faults.crash(net.node("peer0.org1")));
            net.inject(Faults.pause(net.node("peer2.org1")), ofSeconds(1));
            net.run(ofSeconds(2));
            net.inject(Faults.reset(net.node("orderer0")));
            net.inject(Faults.crash(net.node("peer1.org1")));
            net.run(ofSeconds(1));
        }

        /** Fails because its application counts a block as stored without syncing it. */
        @ChaosTest(seeds = 1)
        void forgetsToSync(Scenario scenario) {
            long[] counted = {0};
            Cluster net = scenario.orderers(1)
                    .organisations(1)
                    .application(storage -> new CounterTest.Counter(storage) {
                        @Override
                        public long resumeFrom() {
                            assertThat(blocks)
                                    .as("the blocks that it remembers")
                                    .isEqualTo(counted[0]);
                            return super.resumeFrom();
                        }

                        @Override
                        public void onBlock(long number, List<byte[]> transactions) throws IOException {
                            storage.write("log", 16 * blocks, record(0));
                            counted[0] = ++blocks;
                        }
                    })
                    .start();
            net.load(5, 10);
            net.run(ofSeconds(4));
            net.inject(Faults.crash(net.node("peer0.org1")));
            net.settle();
        }
    }

    private static List<String> failures(String method, Map<String, String> properties) {
        SummaryGeneratingListener listener = new SummaryGeneratingListener();
        LauncherFactory.create()
                .execute(
                        LauncherDiscoveryRequestBuilder.request()
                                .selectors(DiscoverySelectors.selectMethod(Failing.class, method, Scenario.class))
                                .enableImplicitConfigurationParameters(false)
                                .configurationParameter(LAUNCHED, "yes")
                                .configurationParameters(properties)
                                .build(),
                        listener);
        TestExecutionSummary summary = listener.getSummary();
        assertThat(summary.getTestsStartedCount()).isOne();
        return summary.getFailures().stream()
                .map(failure -> failure.getException().getMessage())
                .toList();
    }

    @Test
    void aFailureIsShrunkAndItsCommandReplaysIt() {
        List<String> first = failures("needsTwoOfItsFaults", Map.of());
        assertThat(first)
                .singleElement()
                .asString()
                .contains(
                        "Seed 1 fails",
                        "\"a peer of the first two runs\" is broken",
                        "crash peer0.org1",
                        "crash peer1.org1",
                        "ChaosTestTest$Failing#needsTwoOfItsFaults")
                .doesNotContain("delay", "pause", "reset")
                .endsWith("-Dblockvine.seed=1 -Dblockvine.faults=2,5");
        assertThat(failures("needsTwoOfItsFaults", Map.of("blockvine.seed", "1", "blockvine.faults", "2,5")))
                .isEqualTo(first);
        assertThat(failures("needsTwoOfItsFaults", Map.of("blockvine.seed", "7", "blockvine.faults", "1,2,3")))
                .isEmpty();
    }

    @Test
    void aCrashTearsAnApplicationsFilesToo() {
        assertThat(failures("forgetsToSync", Map.of()))
                .singleElement()
                .asString()
                .contains("the blocks that it remembers", "crash peer0.org1");
    }
}
