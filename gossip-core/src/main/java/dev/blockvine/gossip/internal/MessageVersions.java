package dev.blockvine.gossip.internal;

import org.jspecify.annotations.Nullable;

/**
 * The version of each subject's message, by the key that digests use. Nearly every entry of a digest names something that is
 * here already, so this is one flat array in which that takes a single look.
 */
final class MessageVersions {
    private static final int WORDS = 3;

    /** Key, incarnation and sequence for each slot; never more than half of the slots are in use. */
    private long[] words = new long[16 * WORDS];

    private @Nullable PkiId[] subjects = new PkiId[16];
    private int size;

    /** Gets each entry. */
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

    /** Above zero if that version is newer than the one here or there is none, and zero if it is the same. */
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
