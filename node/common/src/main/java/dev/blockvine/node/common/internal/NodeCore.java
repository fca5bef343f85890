package dev.blockvine.node.common.internal;

import dev.blockvine.proto.internal.wire.NodeStatus;
import java.util.Collection;
import java.util.HashSet;
import java.util.Set;
import java.util.function.BiConsumer;

/** A peer or an orderer. */
public interface NodeCore {
    /**
     * Listens and starts working. Called on the loop.
     *
     * @throws SetupException if the address is busy
     */
    void start();

    /** Called on the loop. */
    NodeStatus status();

    /** Lets other nodes take over what this one leads, before it stops. Called on the loop. */
    void handOver(Runnable onDone);

    /** Closes the ledgers, once the runtime has stopped. */
    void close();

    /** Runs {@code onDone} once the job has ended for each of the things. */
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
