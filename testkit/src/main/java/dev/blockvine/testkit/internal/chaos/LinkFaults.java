package dev.blockvine.testkit.internal.chaos;

import dev.blockvine.simulator.internal.Impairment;
import dev.blockvine.testkit.Node;
import java.util.ArrayList;
import java.util.List;

/**
 * Impairs many links at once, for example by cutting or delaying them. Each method that impairs links returns the
 * action that repairs them.
 */
public final class LinkFaults {
    private LinkFaults() {}

    public static Runnable impair(List<? extends Node> from, List<? extends Node> to, Impairment impairment) {
        List<Runnable> undos = new ArrayList<>();
        from.forEach(a -> to.stream()
                .filter(b -> !b.equals(a))
                .forEach(b -> undos.add(NodeHandle.of(a).impair(NodeHandle.of(b), impairment))));
        return () -> undos.forEach(Runnable::run);
    }

    /** Impairs the links between the given nodes and all other nodes, in both directions. */
    public static Runnable impairBothWays(List<Node> side, Impairment impairment) {
        List<Node> rest = rest(side);
        List<Runnable> undos = List.of(impair(side, rest, impairment), impair(rest, side, impairment));
        return () -> undos.forEach(Runnable::run);
    }

    static List<Node> rest(List<Node> side) {
        return side.stream()
                .limit(1)
                .<Node>flatMap(node -> NodeHandle.of(node).backend().nodes().stream())
                .filter(node -> !side.contains(node))
                .toList();
    }
}
