package dev.blockvine.testkit;

import java.util.function.Supplier;

/**
 * A failure that can be injected into a {@link Cluster} and later ended. {@link Faults} creates the common ones. To
 * combine several faults into one, call their {@link #begin} methods from a fault made with {@link #of}.
 */
public interface Fault {
    /** Returns a few words that describe the fault in failure reports. */
    String description();

    /**
     * Starts the fault, and returns the action that ends it. {@link Cluster#inject} calls this method, and the cluster
     * runs the action at most once.
     */
    Runnable begin();

    /** Returns a fault that calls {@code begin} to start, and ends by running the action that {@code begin} returns. */
    static Fault of(String description, Supplier<Runnable> begin) {
        return new Fault() {
            @Override
            public String description() {
                return description;
            }

            @Override
            public Runnable begin() {
                return begin.get();
            }
        };
    }
}
