package dev.blockvine.ordering.internal;

/** A transaction as a {@link BlockCutter} sees it. */
interface Batchable {
    /** Returns the bytes that count towards the batch limits. */
    int size();

    boolean isUpdate();
}
