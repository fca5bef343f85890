package dev.blockvine.testkit;

import java.util.function.Supplier;

/** Something that goes wrong for a while. {@link Faults} has the usual ones, from which others can be put together. */
public interface Fault {
    /** A few words, for reports. */
    String description();

    /** Makes it happen, and returns what ends it. That is run once. */
    Runnable begin();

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
