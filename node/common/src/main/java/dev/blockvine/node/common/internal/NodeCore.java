package dev.blockvine.node.common.internal;

import dev.blockvine.proto.internal.wire.NodeStatus;
import java.util.Collection;
import java.util.HashSet;
import java.util.Set;
import java.util.function.BiConsumer;

/** The operations that a peer and an orderer have in common, so that the same code can run either kind of node. */
public interface NodeCore {
    /**
     * Listens and starts working. Called on the loop.
     *
     * @throws SetupException if the address is busy
     */
    void start();

    /** Returns the node's status. Called on the loop. */
    NodeStatus status();

    /**
     * Hands this node's leader roles over to other nodes before it stops, and then runs {@code onDone}. Called on the
     * loop.
     */
    void handOver(Runnable onDone);

    /** Closes the ledgers, once the runtime has stopped. */
    void close();

    /** Starts {@code job} for each of the things, and runs {@code onDone} once every job has called back. */
    static <T> void forAll(Collection<T> things, BiConsumer<T, Runnable> job, Runnable onDone) {
        Set<T> open = new HashSet<>(things);
        if (open.isEmpty()) {
            onDone.run();
        }
        things.forEach(thing -> job.accept(thing, () -> {
            if (open.remove(thing) && open.isEmpty()) {
                onDone.run();
            }
        }));
    }
}
