package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.ordering.ConsensusEngine;
import dev.blockvine.ordering.ConsensusProvider;
import dev.blockvine.ordering.Proposal;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalInt;

/**
 * Provides the solo engine, in which one consenter orders alone. It is meant for development and
 * tests. The engine needs no write-ahead log, because nobody sees a block before it is durable, so
 * a block lost in a crash contradicts nothing.
 */
public final class SoloProvider implements ConsensusProvider {
    public static final String TYPE = "solo";

    @Override
    public String type() {
        return TYPE;
    }

    @Override
    public ConsensusEngine create(ConsensusContext context) {
        return new Solo(context);
    }

    private static final class Solo implements ConsensusEngine {
        private static final int MAX_IN_FLIGHT = 64;
        private static final long MAX_IN_FLIGHT_BYTES = 8 << 20;

        private final ConsensusContext context;
        private final List<Proposal> inFlight = new ArrayList<>();

        Solo(ConsensusContext context) {
            this.context = context;
        }

        @Override
        public void start(List<ByteString> log) {
            context.setLeader(OptionalInt.of(context.self()));
            requestBatch();
        }

        @Override
        public void onBatch(Proposal proposal) {
            inFlight.add(proposal);
            context.endorse(
                    proposal,
                    ByteString.EMPTY,
                    endorsement -> context.decide(proposal, ByteString.EMPTY, List.of(endorsement)));
            requestBatch();
        }

        @Override
        public void onCommitted() {
            inFlight.removeIf(proposal -> proposal.number() < context.height());
            requestBatch();
        }

        private void requestBatch() {
            if (inFlight.size() < MAX_IN_FLIGHT
                    && inFlight.stream()
                                    .mapToLong(proposal -> proposal.bytes().size())
                                    .sum()
                            < MAX_IN_FLIGHT_BYTES
                    && inFlight.stream().noneMatch(Proposal::isLast)) {
                context.requestBatch(inFlight);
            }
        }

        /** Does nothing, because there is no other consenter to send a message. */
        @Override
        public void onMessage(int from, ByteString message) {}

        /** Does nothing, because the engine sets no timer. */
        @Override
        public void onTimeout() {}

        /** Does nothing, because no other consenter could take over. */
        @Override
        public void onLeaderTooSlow() {}

        @Override
        public List<ByteString> snapshot() {
            return List.of();
        }
    }
}
