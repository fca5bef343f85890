package dev.blockvine.ordering;

/** Creates the engines of one consensus type. Nodes find providers through {@link java.util.ServiceLoader}. */
public interface ConsensusProvider {
    /** Returns the {@code ConsensusType} by which a channel selects this engine, such as {@code BFT}. */
    String type();

    /** Creates an engine. The engine must not call the context before it is started. */
    ConsensusEngine create(ConsensusContext context);
}
