package dev.blockvine.runtime.internal;

/**
 * Checks what must be true of Blockvine's own state, in production too. A failed check is a bug, and halts the channel
 * on which it happens. Bad input from a peer or a client must therefore be refused before it can reach a check.
 */
public final class Invariants {
    private Invariants() {}

    /** @param invariant a clause that says what must be true, such as "a closed channel stays closed" */
    public static void check(boolean holds, String invariant) {
        if (!holds) {
            throw broken(invariant);
        }
    }

    /**
     * Checks an invariant between two numbers. If the check fails, the exception's message shows
     * both.
     */
    public static void check(boolean holds, String invariant, long first, long second) {
        if (!holds) {
            throw broken(invariant + " (" + first + ", " + second + ")");
        }
    }

    /** Returns {@code next}, after checking that a number which may only rise, such as a height, does not fall. */
    public static long rising(String name, long present, long next) {
        if (next < present) {
            throw broken(name + " only rises, but would go from " + present + " to " + next);
        }
        return next;
    }

    /** Returns the exception for an invariant that the caller has found broken. */
    public static IllegalStateException broken(String invariant) {
        return new IllegalStateException("Broken invariant: " + invariant);
    }
}
