package dev.blockvine.runtime.internal;

/**
 * Stands for the death of the node's process, which the simulator can bring about in the middle of a task. It is not a
 * bug, so code that catches every error has to let it through.
 */
public abstract class ProcessDeath extends Error {
    private static final long serialVersionUID = 1L;
}
