package dev.blockvine.bft.internal;

/**
 * Checks what must be true of a replica's own state, in production too. The engine has its own
 * helper because it uses only the public consensus interface. A failed check is a bug and halts the
 * channel, so a check must be one that no incoming message can make fail.
 */
final class Invariant {
    private Invariant() {}

    static void check(boolean holds, String invariant) {
        if (!holds) {
            throw new IllegalStateException("Broken invariant: " + invariant);
        }
    }
}
