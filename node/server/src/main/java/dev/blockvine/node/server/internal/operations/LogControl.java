package dev.blockvine.node.server.internal.operations;

/** Reads and sets the levels of the program's logs. Thread-safe. */
public interface LogControl {
    String spec();

    /** @throws IllegalArgumentException with the reason, if {@code spec} is not a log specification */
    void setSpec(String spec);
}
