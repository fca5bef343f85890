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
 * Creates the common faults. A fault does nothing until it is passed to {@link Cluster#inject}, and several may be in
 * effect at once. A method throws {@link IllegalArgumentException} if an amount is outside the range that it states.
 * Network faults do not affect the client with which the testkit submits transactions and reads blocks.
 *
 * <p>Clock faults, slow, full, torn and wiped disks, and hostile nodes need the simulator. Injecting one of them into a
 * real process throws {@link UnsupportedOperationException}.
 *
 * <p>A hostile (Byzantine) node runs the real code with its real keys, but the testkit changes what it sends. BFT
 * ordering promises nothing once a third or more of the orderers are hostile at the same time.
 */
public final class Faults {
    private Faults() {}

    /** Changes the messages that a hostile node sends. See {@link Faults#tamper}. */
    public interface Tampering {
        /**
         * Returns the messages to send instead of {@code message}. An empty list drops the message, and a list of just
         * {@code message} leaves it unchanged.
         *
         * @param to the node that the message is addressed to
         * @param method the full name of the gRPC method
         * @param message the encoded protobuf message
         */
        List<byte[]> pass(Node to, String method, byte[] message);
    }

    /**
     * Cuts the given nodes off from all others, in both directions. They still reach each other. As with TCP, traffic
     * across the cut waits until the fault ends or the connection's keepalive times out.
     */
    public static Fault partition(List<Node> side) {
        return Fault.of("partition " + side + " from the rest", () -> LinkFaults.impairBothWays(side, Impairment.CUT));
    }

    /**
     * Blocks all traffic from the nodes in {@code from} to the nodes in {@code to}. The other direction still works.
     */
    public static Fault cutOneWay(List<Node> from, List<Node> to) {
        return Fault.of("cut the way from " + from + " to " + to, () -> LinkFaults.impair(from, to, Impairment.CUT));
    }

    /** Delays all traffic to and from the node by {@code by}, which may be up to a minute. */
    public static Fault delay(Node node, Duration by) {
        check("delay in seconds", by.toMillis() / 1000.0, 0, 60);
        return Fault.of(
                "delay the links of " + node + " by " + Durations.format(by),
                () -> LinkFaults.impairBothWays(List.of(node), new Impairment(false, by, 0)));
    }

    /**
     * Loses the fraction {@code share}, from 0 to 0.9, of the TCP segments to and from the node. No message is lost:
     * each lost segment stalls its connection for 200 ms, as a retransmission would.
     */
    public static Fault loss(Node node, double share) {
        check("share", share, 0, 0.9);
        return Fault.of(
                "lose " + Math.round(100 * share) + "% on the links of " + node,
                () -> LinkFaults.impairBothWays(List.of(node), new Impairment(false, Duration.ZERO, share)));
    }

    /** Breaks the node's open connections, once. The node may reconnect immediately. */
    public static Fault reset(Node node) {
        return once(
                "reset the connections of " + node, () -> NodeHandle.of(node).resetConnections());
    }

    /** Limits the node's upload and download rates each to {@code bitsPerSecond}, which must be from 8,000 to 10^12. */
    public static Fault bandwidth(Node node, long bitsPerSecond) {
        check("bandwidth", (double) bitsPerSecond, 8000, 1e12);
        return Fault.of("cap " + node + " at " + bitsPerSecond + " bit/s", () -> {
            NodeHandle.of(node).setBandwidth(bitsPerSecond);
            return () -> NodeHandle.of(node).setBandwidth(Host.DEFAULT_BITS_PER_SECOND);
        });
    }

    /** Freezes the node's process and leaves its connections open. The process resumes when the fault ends. */
    public static Fault pause(Node node) {
        return Fault.of("pause " + node, () -> NodeHandle.of(node).pause());
    }

    /**
     * Crashes the node. In the simulator this is a power cut, which may lose unsynced writes; a real process gets
     * SIGKILL. The node restarts when the fault ends.
     */
    public static Fault crash(Node node) {
        return Fault.of("crash " + node, () -> NodeHandle.of(node).crash());
    }

    /**
     * Sets the node's wall clock forwards by {@code by}, or back if that is negative, by up to a day. The step is
     * undone when the fault ends.
     */
    public static Fault clockStep(Node node, Duration by) {
        check("step in seconds", (double) by.toSeconds(), -86_400, 86_400);
        return Fault.of("step the clock of " + node + " by " + Durations.format(by), () -> {
            HostClock clock = SimulatedNode.of(node).host().clock();
            clock.step(by);
            return () -> clock.step(by.negated());
        });
    }

    /**
     * Makes the node's clocks and timers run at {@code rate} times their normal speed. The rate must be from 0.1 to 10.
     */
    public static Fault clockSkew(Node node, double rate) {
        check("rate", rate, 0.1, 10);
        return Fault.of("run the clocks of " + node + " at " + Math.round(100 * rate) + "%", () -> {
            HostClock clock = SimulatedNode.of(node).host().clock();
            clock.setRate(rate);
            return () -> clock.setRate(1);
        });
    }

    /**
     * Makes each of the node's disk operations take a random time of up to {@code upTo}, which must be from a
     * millisecond to a minute.
     */
    public static Fault slowDisk(Node node, Duration upTo) {
        check("delay in seconds", upTo.toMillis() / 1000.0, 0.001, 60);
        return Fault.of("slow the disk of " + node + " to " + Durations.format(upTo), () -> {
            Host host = SimulatedNode.of(node).host();
            host.setDiskDelay(upTo);
            return () -> host.setDiskDelay(Host.DEFAULT_DISK_DELAY);
        });
    }

    /** Fills the node's disk, so that every write fails until the fault ends. */
    public static Fault fullDisk(Node node) {
        return Fault.of("fill the disk of " + node, () -> {
            SimulatedDisk disk = SimulatedNode.of(node).host().disk();
            disk.setFull(true);
            return () -> disk.setFull(false);
        });
    }

    /**
     * Cuts the node's power in the middle of one of its next few writes or syncs. The node restarts when the fault
     * ends.
     */
    public static Fault tornDisk(Node node) {
        return Fault.of("tear a write of " + node, () -> SimulatedNode.of(node).tearWrite());
    }

    /**
     * Crashes a peer and erases its disk. When the fault ends, the peer restarts and joins the channel again. Injecting
     * this fault for an orderer throws {@link IllegalArgumentException}.
     */
    public static Fault wipe(Node peer) {
        return Fault.of("wipe the disk of " + peer, () -> SimulatedNode.of(peer).wipe());
    }

    /**
     * Flips one bit of a random block on the node's disk, once. The last block and config blocks are never chosen.
     * Nothing happens if the node is down or has no block that may be chosen.
     */
    public static Fault corruptBlock(Node node) {
        return once("corrupt a block on the disk of " + node, () -> BlockCorruption.corruptBlock(NodeHandle.of(node)));
    }

    /**
     * Makes the node hostile: it sends blocks that it has made up and signed itself, and garbles some of its other
     * messages.
     */
    public static Fault forge(Node node) {
        return hostile(node, "forges", ByzantineFaults::forge);
    }

    /** Makes the node hostile: it sends copies of its earlier messages along with new ones. */
    public static Fault replay(Node node) {
        return hostile(node, "replays", ByzantineFaults::replay);
    }

    /** Makes the node hostile: it announces blocks, but sends no block and no block proposal. */
    public static Fault withhold(Node node) {
        return hostile(node, "withholds", ByzantineFaults::withhold);
    }

    /** Makes the node hostile: it claims to have blocks that do not exist, or denies having blocks that it has. */
    public static Fault lieAboutHeight(Node node) {
        return hostile(node, "lies about its height", ByzantineFaults::lieAboutHeight);
    }

    /** Makes the node hostile: it sends messages many times over, and keeps opening calls on which it sends nothing. */
    public static Fault flood(Node node) {
        return hostile(node, "floods", ByzantineFaults::flood);
    }

    /**
     * Makes the node hostile: it pads and re-encodes its messages and moves bytes between their fields, in ways that
     * leave most signatures valid.
     */
    public static Fault mangle(Node node) {
        return hostile(node, "mangles", ByzantineFaults::mangle);
    }

    /**
     * Makes the node hostile: on each connection, it sends blocks at only {@code bitsPerSecond}, which must be from 8
     * to 10^12. Other messages are slowed only when they are queued behind a block.
     */
    public static Fault trickle(Node node, long bitsPerSecond) {
        check("rate", (double) bitsPerSecond, 8, 1e12);
        return hostile(node, "sends blocks at " + bitsPerSecond + " bit/s", faults -> faults.trickle(bitsPerSecond));
    }

    /**
     * Makes the node hostile in a way that you define: every message that it sends to another node goes through
     * {@code tampering}.
     *
     * @param description what the node does, which follows its name in failure reports, such as "drops every vote"
     */
    public static Fault tamper(Node node, String description, Tampering tampering) {
        return hostile(node, description, faults -> faults.tamper(tampering));
    }

    private static Fault hostile(Node node, String action, Function<ByzantineFaults, Runnable> begin) {
        return Fault.of(node + " " + action, () -> begin.apply(new ByzantineFaults(SimulatedNode.of(node))));
    }

    private static Fault once(String description, Runnable action) {
        return Fault.of(description, () -> {
            action.run();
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
