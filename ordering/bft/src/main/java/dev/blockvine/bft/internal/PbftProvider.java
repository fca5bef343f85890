package dev.blockvine.bft.internal;

import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.ordering.ConsensusEngine;
import dev.blockvine.ordering.ConsensusProvider;

/** Provides the engine for channels whose consensus type is {@code BFT}. */
public final class PbftProvider implements ConsensusProvider {
    public static final String TYPE = "BFT";

    @Override
    public String type() {
        return TYPE;
    }

    @Override
    public ConsensusEngine create(ConsensusContext context) {
        return new Pbft(context);
    }
}
