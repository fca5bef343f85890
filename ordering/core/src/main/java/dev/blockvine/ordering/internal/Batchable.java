package dev.blockvine.ordering.internal;

/** What a {@link BlockCutter} needs to know of a transaction. */
interface Batchable {
    /** As batch limits count it. */
    int size();

    boolean isUpdate();
}
