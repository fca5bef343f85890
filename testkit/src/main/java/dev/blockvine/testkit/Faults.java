package dev.blockvine.testkit;

import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.HostClock;
import dev.blockvine.simulator.internal.Impairment;
import dev.blockvine.simulator.internal.SimulatedDisk;
import dev.blockvine.testkit.internal.chaos.BlockCorruption;
import dev.blockvine.testkit.internal.chaos.ByzantineFaults;
import dev.blockvine.testkit.internal.chaos.FaultSchedule;
import dev.blockvine.testkit.internal.chaos.LinkFaults;
import dev.blockvine.testkit.internal.chaos.NodeHandle;
import dev.blockvine.testkit.internal.chaos.SimulatedNode;
import java.time.Duration;
import java.util.List;
import java.util.function.Function;

/**
 * The usual faults. They may overlap. Those of clocks, of slow, full and torn disks, and of hostile nodes need the simulator, and
 * throw {@link UnsupportedOperationException} for a real process. Network faults spare the test's own client.
 *
 * <p>A hostile node runs the real code with its real keys, and what it sends is changed. More than a third of the orderers being
 * hostile at once is beyond what BFT promises.
 */
public final class Faults {
    private Faults() {}

    /** Changes what a hostile node sends. */
    public interface Tampering {
        /**
         * Returns what is sent in the place of a message.
         *
         * @param method the full name of the gRPC method
         */
        List<byte[]> pass(Node to, String method, byte[] message);
    }

    /** Cuts these nodes off from all others. Traffic waits, as with TCP, until the keepalive gives up. */
    public static Fault partition(List<Node> side) {
        return Fault.of("partition " + side + " from the rest", () -> LinkFaults.impairBothWays(side, Impairment.CUT));
    }

    /** Lets nothing pass from the first nodes to the second. The other direction still works. */
    public static Fault cutOneWay(List<Node> from, List<Node> to) {
        return Fault.of("cut the way from " + from + " to " + to, () -> LinkFaults.impair(from, to, Impairment.CUT));
    }

    /** Adds up to a minute to each direction of the node's links. */
    public static Fault delay(Node node, Duration by) {
        check("delay in seconds", by.toMillis() / 1000.0, 0, 60);
        return Fault.of(
                "delay the links of " + node + " by " + Durations.format(by),
                () -> LinkFaults.impairBothWays(List.of(node), new Impairment(false, by, 0)));
    }

    /** Loses a share, up to 0.9, of the segments on the node's links. Each loss holds its connection up for 200 ms. */
    public static Fault loss(Node node, double share) {
        check("share", share, 0, 0.9);
        return Fault.of(
                "lose " + Math.round(100 * share) + "% on the links of " + node,
                () -> LinkFaults.impairBothWays(List.of(node), new Impairment(false, Duration.ZERO, share)));
    }

    /** Breaks the node's connections, once. */
    public static Fault reset(Node node) {
        return once(
                "reset the connections of " + node, () -> NodeHandle.of(node).resetConnections());
    }

    /** Caps each direction of the node's own link, at 8,000 bits a second or more. */
    public static Fault bandwidth(Node node, long bitsPerSecond) {
        check("bandwidth", (double) bitsPerSecond, 8000, 1e12);
        return Fault.of("cap " + node + " at " + bitsPerSecond + " bit/s", () -> {
            NodeHandle.of(node).setBandwidth(bitsPerSecond);
            return () -> NodeHandle.of(node).setBandwidth(Host.DEFAULT_BITS_PER_SECOND);
        });
    }

    /** Stops the process, with its connections open. */
    public static Fault pause(Node node) {
        return Fault.of("pause " + node, () -> NodeHandle.of(node).pause());
    }

    /** Cuts the power, or sends SIGKILL. The node starts again when the fault ends. */
    public static Fault crash(Node node) {
        return Fault.of("crash " + node, () -> NodeHandle.of(node).crash());
    }

    /** Sets the wall clock forwards or back, by up to a day. It is set right when the fault ends. */
    public static Fault clockStep(Node node, Duration by) {
        check("step in seconds", (double) by.toSeconds(), -86_400, 86_400);
        return Fault.of("step the clock of " + node + " by " + Durations.format(by), () -> {
            HostClock clock = SimulatedNode.of(node).host().clock();
            clock.step(by);
            return () -> clock.step(by.negated());
        });
    }

    /** Has the node's clocks and timers count that many seconds in one, from 0.1 to 10. */
    public static Fault clockSkew(Node node, double rate) {
        check("rate", rate, 0.1, 10);
        return Fault.of("run the clocks of " + node + " at " + Math.round(100 * rate) + "%", () -> {
            HostClock clock = SimulatedNode.of(node).host().clock();
            clock.setRate(rate);
            return () -> clock.setRate(1);
        });
    }

    /** Has each of the node's disk jobs take up to that long, from a millisecond to a minute. */
    public static Fault slowDisk(Node node, Duration upTo) {
        check("delay in seconds", upTo.toMillis() / 1000.0, 0.001, 60);
        return Fault.of("slow the disk of " + node + " to " + Durations.format(upTo), () -> {
            Host host = SimulatedNode.of(node).host();
            host.setDiskDelay(upTo);
            return () -> host.setDiskDelay(Host.DEFAULT_DISK_DELAY);
        });
    }

    /** Fails every write. */
    public static Fault fullDisk(Node node) {
        return Fault.of("fill the disk of " + node, () -> {
            SimulatedDisk disk = SimulatedNode.of(node).host().disk();
            disk.setFull(true);
            return () -> disk.setFull(false);
        });
    }

    /** Cuts the power in the middle of one of the next writes or syncs. The node starts again when the fault ends. */
    public static Fault tornDisk(Node node) {
        return Fault.of("tear a write of " + node, () -> SimulatedNode.of(node).tearWrite());
    }

    /** Crashes a peer and replaces its disk with an empty one. It joins anew when the fault ends. Only in the simulator. */
    public static Fault wipe(Node peer) {
        return Fault.of("wipe the disk of " + peer, () -> SimulatedNode.of(peer).wipe());
    }

    /** Turns one bit of a block that a running node has stored, other than the last and the config blocks. */
    public static Fault corruptBlock(Node node) {
        return once("corrupt a block on the disk of " + node, () -> BlockCorruption.corruptBlock(NodeHandle.of(node)));
    }

    /** The node sends blocks of its own making and signing, and garbles other messages. */
    public static Fault forge(Node node) {
        return hostile(node, "forges", ByzantineFaults::forge);
    }

    /** The node sends old messages again. */
    public static Fault replay(Node node) {
        return hostile(node, "replays", ByzantineFaults::replay);
    }

    /** The node announces blocks, and sends none. */
    public static Fault withhold(Node node) {
        return hostile(node, "withholds", ByzantineFaults::withhold);
    }

    /** The node claims blocks that do not exist, or denies some that it has. */
    public static Fault lieAboutHeight(Node node) {
        return hostile(node, "lies about its height", ByzantineFaults::lieAboutHeight);
    }

    /** The node sends each message many times, and keeps opening calls on which it says nothing. */
    public static Fault flood(Node node) {
        return hostile(node, "floods", ByzantineFaults::flood);
    }

    /** The node pads, re-cuts and re-encodes what it sends, in ways that leave most signatures valid. */
    public static Fault mangle(Node node) {
        return hostile(node, "mangles", ByzantineFaults::mangle);
    }

    /** The node sends its blocks at that rate, of 8 bits a second or more, on each connection. Its other traffic is not slowed, unless it waits behind a block. */
    public static Fault trickle(Node node, long bitsPerSecond) {
        check("rate", (double) bitsPerSecond, 8, 1e12);
        return hostile(
                node, "sends blocks at " + bitsPerSecond + " bit/s", hostility -> hostility.trickle(bitsPerSecond));
    }

    /** For a hostility of your own. */
    public static Fault tamper(Node node, String description, Tampering tampering) {
        return hostile(node, description, hostility -> hostility.tamper(tampering));
    }

    private static Fault hostile(Node node, String deed, Function<ByzantineFaults, Runnable> begin) {
        return Fault.of(node + " " + deed, () -> begin.apply(new ByzantineFaults(SimulatedNode.of(node))));
    }

    private static Fault once(String description, Runnable deed) {
        return Fault.of(description, () -> {
            deed.run();
            return FaultSchedule.OVER;
        });
    }

    private static void check(String what, double value, double least, double most) {
        if (!(value >= least && value <= most)) {
            throw new IllegalArgumentException(
                    "The " + what + " must be from " + least + " to " + most + ", but is " + value);
        }
    }
}
