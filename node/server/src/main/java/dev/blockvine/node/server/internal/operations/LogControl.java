package dev.blockvine.node.server.internal.operations;

/** The levels of the program's logs. Thread-safe. */
public interface LogControl {
    String spec();

    /** @throws IllegalArgumentException with the reason, if it is no log specification */
    void setSpec(String spec);
}
