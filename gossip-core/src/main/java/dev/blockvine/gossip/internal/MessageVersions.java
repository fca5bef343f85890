package dev.blockvine.gossip.internal;

import org.jspecify.annotations.Nullable;

/**
 * Maps each node that signs messages (a subject) to the version of its stored message. Nodes are
 * looked up by {@link PkiId#key}. Neighbours keep listing the versions that they have, and nearly
 * all of those are stored already, so look-ups have to be cheap. This is therefore a hash table in
 * one flat array, with linear probing.
 */
final class MessageVersions {
    private static final int WORDS = 3;

    /** Holds three longs for each slot: key, incarnation and sequence. At most half of the slots are in use. */
    private long[] words = new long[16 * WORDS];

    private @Nullable PkiId[] subjects = new PkiId[16];
    private int size;

    /** Receives the entries of the table, one at a time. */
    interface Visitor {
        void visit(PkiId subject, long incarnation, long sequence);
    }

    void put(PkiId subject, long incarnation, long sequence) {
        if (2 * (size + 1) > subjects.length) {
            rebuild(2 * subjects.length, null);
        }
        int slot = slotOf(subject.key());
        size += subjects[slot] == null ? 1 : 0;
        subjects[slot] = subject;
        words[slot * WORDS] = subject.key();
        words[slot * WORDS + 1] = incarnation;
        words[slot * WORDS + 2] = sequence;
    }

    void remove(PkiId subject) {
        if (subject.equals(subjects[slotOf(subject.key())])) {
            rebuild(subjects.length, subject);
        }
    }

    /**
     * Compares a version with the stored one. The result is above zero if the given version is newer or none is stored,
     * zero if both are the same, and below zero otherwise.
     */
    int compare(long key, long incarnation, long sequence) {
        int slot = slotOf(key);
        if (subjects[slot] == null) {
            return 1;
        }
        return Timestamps.compare(incarnation, sequence, words[slot * WORDS + 1], words[slot * WORDS + 2]);
    }

    void forEach(Visitor visitor) {
        visit(subjects, words, visitor);
    }

    private int slotOf(long key) {
        int slot = Long.hashCode(key) & (subjects.length - 1);
        while (subjects[slot] != null && words[slot * WORDS] != key) {
            slot = (slot + 1) & (subjects.length - 1);
        }
        return slot;
    }

    private void rebuild(int slots, @Nullable PkiId without) {
        long[] oldWords = words;
        @Nullable PkiId[] oldSubjects = subjects;
        words = new long[slots * WORDS];
        subjects = new PkiId[slots];
        size = 0;
        visit(oldSubjects, oldWords, (subject, incarnation, sequence) -> {
            if (!subject.equals(without)) {
                put(subject, incarnation, sequence);
            }
        });
    }

    private static void visit(@Nullable PkiId[] subjects, long[] words, Visitor visitor) {
        for (int slot = 0; slot < subjects.length; slot++) {
            PkiId subject = subjects[slot];
            if (subject != null) {
                visitor.visit(subject, words[slot * WORDS + 1], words[slot * WORDS + 2]);
            }
        }
    }
}
