package dev.blockvine.ordering;

/** Makes the engines of one consensus type. It is found through {@link java.util.ServiceLoader}. */
public interface ConsensusProvider {
    /** The channel's {@code ConsensusType} that selects this engine, such as {@code BFT}. */
    String type();

    /** Creates an engine, which must not call the context before it is started. */
    ConsensusEngine create(ConsensusContext context);
}
