package dev.blockvine.testkit.internal.chaos;

import static java.time.Duration.ofMillis;

import dev.blockvine.testkit.Fault;
import dev.blockvine.testkit.Faults;
import dev.blockvine.testkit.Node;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.function.BiFunction;
import java.util.stream.Collectors;

/** The types of fault that scenario files can name, with what a random scenario needs to know about each. */
enum FaultType {
    PARTITION(Family.NETWORK, Amount.NONE, (nodes, amount) -> Faults.partition(nodes)),
    MUTE(Family.NETWORK, Amount.NONE, (nodes, amount) -> Faults.cutOneWay(nodes, LinkFaults.rest(nodes))),
    DEAFEN(Family.NETWORK, Amount.NONE, (nodes, amount) -> Faults.cutOneWay(LinkFaults.rest(nodes), nodes)),
    DELAY(
            Family.NETWORK,
            Amount.seconds(0.001, 60, 0.02, 2),
            each((node, amount) -> Faults.delay(node, Amount.duration(amount)))),
    LOSS(Family.NETWORK, Amount.number(0, 0.9, 0.02, 0.6), each(Faults::loss)),
    RESET(Family.NETWORK, Amount.NONE, each((node, amount) -> Faults.reset(node))),
    BANDWIDTH(
            Family.NETWORK,
            Amount.number(8000, 1e12, 100_000, 5_000_000),
            each((node, amount) -> Faults.bandwidth(node, Math.round(amount)))),
    PAUSE(Family.CRASHES, Amount.NONE, each((node, amount) -> Faults.pause(node))),
    CRASH(Family.CRASHES, Amount.NONE, each((node, amount) -> Faults.crash(node))),
    CLOCK_STEP(
            Family.CLOCKS,
            Amount.seconds(-86_400, 86_400, -2000, 2000),
            each((node, amount) -> Faults.clockStep(node, Amount.duration(amount)))),
    CLOCK_SKEW(Family.CLOCKS, Amount.number(0.1, 10, 0.3, 3), each(Faults::clockSkew)),
    SLOW_DISK(
            Family.DISKS,
            Amount.seconds(0.001, 60, 0.05, 3),
            each((node, amount) -> Faults.slowDisk(node, Amount.duration(amount)))),
    FULL_DISK(Family.DISKS, Amount.NONE, each((node, amount) -> Faults.fullDisk(node))),
    TORN_DISK(Family.DISKS, Amount.NONE, each((node, amount) -> Faults.tornDisk(node))),
    CORRUPT_BLOCK(Family.DISKS, Amount.NONE, each((node, amount) -> Faults.corruptBlock(node))),
    FORGE(Family.BYZANTINE, Amount.NONE, each((node, amount) -> Faults.forge(node))),
    REPLAY(Family.BYZANTINE, Amount.NONE, each((node, amount) -> Faults.replay(node))),
    WITHHOLD(Family.BYZANTINE, Amount.NONE, each((node, amount) -> Faults.withhold(node))),
    LIE_ABOUT_HEIGHT(Family.BYZANTINE, Amount.NONE, each((node, amount) -> Faults.lieAboutHeight(node))),
    FLOOD(Family.BYZANTINE, Amount.NONE, each((node, amount) -> Faults.flood(node))),
    MANGLE(Family.BYZANTINE, Amount.NONE, each((node, amount) -> Faults.mangle(node))),
    TRICKLE(
            Family.BYZANTINE,
            Amount.number(8, 1e12, 2_000, 200_000),
            each((node, amount) -> Faults.trickle(node, Math.round(amount))));

    final Family family;

    @SuppressWarnings("ImmutableEnumChecker") // A record of numbers.
    final Amount amount;

    @SuppressWarnings("ImmutableEnumChecker") // It captures nothing.
    final BiFunction<List<Node>, Double, Fault> fault;

    /** The groups of related faults. Each is also the name of a random scenario. */
    enum Family {
        NETWORK,
        CRASHES,
        CLOCKS,
        DISKS,
        BYZANTINE
    }

    /**
     * The allowed range of a fault's strength, such as a delay or a loss rate, and the usual range from which a random
     * strength is drawn. Times are in seconds.
     */
    record Amount(boolean isTime, double least, double most, double usualLeast, double usualMost) {
        static final Amount NONE = number(0, 0, 0, 1);

        static Amount seconds(double least, double most, double usualLeast, double usualMost) {
            return new Amount(true, least, most, usualLeast, usualMost);
        }

        static Amount number(double least, double most, double usualLeast, double usualMost) {
            return new Amount(false, least, most, usualLeast, usualMost);
        }

        static Duration duration(double seconds) {
            return ofMillis(Math.round(seconds * 1000));
        }
    }

    FaultType(Family family, Amount amount, BiFunction<List<Node>, Double, Fault> fault) {
        this.family = family;
        this.amount = amount;
        this.fault = fault;
    }

    static String nameOf(Enum<?> constant) {
        return constant.name().toLowerCase(Locale.ROOT).replace('_', '-');
    }

    private static BiFunction<List<Node>, Double, Fault> each(BiFunction<Node, Double, Fault> single) {
        return (nodes, amount) -> {
            List<Fault> faults =
                    nodes.stream().map(node -> single.apply(node, amount)).toList();
            return Fault.of(faults.stream().map(Fault::description).collect(Collectors.joining("; ")), () -> {
                List<Runnable> undos = faults.stream().map(Fault::begin).toList();
                return undos.stream().allMatch(FaultSchedule.OVER::equals)
                        ? FaultSchedule.OVER
                        : () -> undos.forEach(Runnable::run);
            });
        };
    }
}
