package dev.blockvine.raft.internal;

import java.io.UncheckedIOException;
import java.util.Arrays;

/** Tells a bug of Blockvine's from a fault that Ratis reports. Ratis also uses unchecked exceptions for trouble with its files. */
final class RatisFaults {
    private RatisFaults() {}

    /** Returns true if Blockvine's own code threw the exception, by itself or through a call to the JDK, and not for a disk fault. */
    static boolean isOwnBug(RuntimeException failure) {
        return !(failure instanceof UncheckedIOException)
                && Arrays.stream(failure.getStackTrace())
                        .map(StackTraceElement::getClassName)
                        .filter(type -> type.startsWith("dev.blockvine.") || type.startsWith("org.apache.ratis."))
                        .findFirst()
                        .filter(type -> type.startsWith("dev.blockvine."))
                        .isPresent();
    }
}
