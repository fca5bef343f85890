package dev.blockvine.scenarios.internal.bft;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.bft.internal.Proofs;
import dev.blockvine.fixtures.internal.Mutant;
import dev.blockvine.proto.internal.wire.Lock;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.ViewChange;
import dev.blockvine.simulator.internal.Seeds;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Runs {@link BftChaos} from many seeds, and also with planted bugs, to show that the scenario detects bugs. */
class BftChaosTest {
    private static final int SEEDS = Integer.getInteger("blockvine.seeds", Seeds.size(40, 200, 10_000));
    private static final long FIRST_SEED = Long.getLong("blockvine.firstSeed", 1);

    /** Bugs to plant in the correct consenters, to show that the scenario would find such bugs. */
    enum Bug {
        QUORUM_ONE_TOO_SMALL,
        VOTES_BEFORE_THE_LOG_IS_DURABLE,
        LOCK_LEFT_OUT_OF_VIEW_CHANGE,
        PROOFS_NOT_VERIFIED;

        Tap tap() {
            return new Tap() {
                @Override
                @SuppressWarnings("unchecked") // The callback's type is known from the method's name.
                Object call(String method, Object[] args, Callable<Object> proceed) throws Exception {
                    if (Bug.this == QUORUM_ONE_TOO_SMALL && method.equals("quorum")) {
                        return context.quorum() - 1;
                    }
                    if (Bug.this == VOTES_BEFORE_THE_LOG_IS_DURABLE && method.equals("log")) {
                        context.log((ByteString) args[0], () -> {});
                        context.verify(List.of(), soon -> ((Runnable) args[1]).run());
                        return null;
                    }
                    if (Bug.this == PROOFS_NOT_VERIFIED && method.equals("verify")) {
                        context.verify(List.of(), (Consumer<Boolean>) args[1]);
                        return null;
                    }
                    return proceed.call();
                }

                @Override
                void send(int to, PbftMessage message) {
                    if (Bug.this != LOCK_LEFT_OUT_OF_VIEW_CHANGE || !message.hasViewChange()) {
                        super.send(to, message);
                        return;
                    }
                    ViewChange.Builder change =
                            message.getViewChange().toBuilder().clearLock();
                    context.sign(
                            Proofs.viewChange(change.getView(), Lock.getDefaultInstance()),
                            signature -> super.send(
                                    to,
                                    PbftMessage.newBuilder()
                                            .setViewChange(change.setSignature(signature))
                                            .build()));
                }
            };
        }
    }

    private static Optional<String> failureOf(Runnable run) {
        try {
            run.run();
            return Optional.empty();
        } catch (AssertionError e) {
            return Optional.of(e.getMessage());
        }
    }

    /**
     * Returns the first failure that matches {@code pattern} among the first 300 seeds. Stalls are not found, because
     * these runs end before the network heals.
     */
    private static Optional<String> search(Supplier<Tap> bug, String pattern) {
        return LongStream.rangeClosed(1, 300)
                .mapToObj(seed -> failureOf(() -> new BftChaos(seed, bug).sufferFaults()))
                .flatMap(Optional::stream)
                .filter(message -> message.matches(pattern))
                .findFirst();
    }

    @Test
    void noSeedForksOrStalls() {
        Long only = Long.getLong("blockvine.seed");
        if (only != null) {
            new BftChaos(only, null).runToEnd();
            return;
        }
        assertThat(LongStream.range(FIRST_SEED, FIRST_SEED + SEEDS)
                        .parallel()
                        .mapToObj(seed -> failureOf(() -> new BftChaos(seed, null).runToEnd()))
                        .flatMap(Optional::stream)
                        .toList())
                .isEmpty();
    }

    @Test
    void oneSeedGivesOneTrace() {
        assertThat(new BftChaos(7, null).runToEnd())
                .isEqualTo(new BftChaos(7, null).runToEnd())
                .isNotEqualTo(new BftChaos(8, null).runToEnd());
    }

    /** Each planted bug has to show as a safety violation. */
    @ParameterizedTest
    @EnumSource
    @EnabledIfSystemProperty(named = Seeds.MORE, matches = "true", disabledReason = "It needs -Pseeds")
    void aPlantedBugIsCaught(Bug bug) {
        assertThat(search(bug::tap, ".*(Fork|votes (for two|in a view)).*")).isPresent();
    }

    /** The defences to remove from the source, each with the failure that the auditor must then report. */
    enum Defence {
        ENDORSE_ONLY_WHAT_IS_DECIDED(
                new Mutant("ordering/bft", "bft/internal/View", "votes.isDecided(slot.proposal)", "slot.committed"),
                ".*Fork: two blocks .* can be proven"),
        REBUILD_A_NEW_VIEW(
                new Mutant(
                        "ordering/bft",
                        "bft/internal/Proofs",
                        "rebuilt(change, newView.getChangesCount() == 0)",
                        "change"),
                ".*passes on bytes that it has not verified"),
        ONE_READING_OF_A_CONFIG_BLOCK(
                new Mutant("ordering/core", "ordering/internal/ProposalRules", "checkPlain(item, envelope);", ""),
                ".*signs a block with two readings");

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
            Optional<String> found = search(null, report);
            found.ifPresent(System.out::println);
            return found.isPresent();
        }
    }

    @ParameterizedTest
    @EnumSource
    @EnabledIfSystemProperty(named = Seeds.MORE, matches = "true", disabledReason = "It needs -Pseeds")
    void theAdversaryFindsWhatADefenceRulesOut(Defence defence, @TempDir Path folder) throws Exception {
        assertThat(defence.without.run(Search.class, defence.report, folder)).isTrue();
    }
}
