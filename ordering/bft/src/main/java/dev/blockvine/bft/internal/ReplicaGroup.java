package dev.blockvine.bft.internal;

import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.PrePrepare;
import java.util.List;

/** The replicas, as one of them sees and addresses them. */
record ReplicaGroup(ConsensusContext context) {

    int leaderOf(long view) {
        return context.members().get((int) (view % context.members().size()));
    }

    boolean leads(long view) {
        return leaderOf(view) == context.self();
    }

    /** The most replicas that may be faulty. */
    int faulty() {
        return (context.members().size() - 1) / 3;
    }

    void send(int to, PbftMessage.Builder message) {
        context.send(to, message.build().toByteString());
    }

    void sendWhole(int to, PbftMessage.Builder message, Proposal proposal) {
        context.sendPayload(to, Wire.append(message.build(), PbftMessage.PROPOSAL_FIELD_NUMBER, proposal.bytes()));
    }

    /** Sends the leader's proposal, as an outline if the member takes those. */
    void propose(int to, long view, Proposal proposal) {
        PrePrepare.Builder header = PrePrepare.newBuilder().setView(view).setNumber(proposal.number());
        if (context.takesOutlines(to)) {
            header.setOutline(context.outline(proposal))
                    .setSize(proposal.bytes().size());
            send(to, PbftMessage.newBuilder().setPrePrepare(header));
        } else {
            sendWhole(to, PbftMessage.newBuilder().setWholePrePrepare(header), proposal);
        }
    }

    void broadcast(PbftMessage.Builder message) {
        others().forEach(member -> send(member, message));
    }

    List<Integer> others() {
        return context.members().stream()
                .filter(member -> member != context.self())
                .toList();
    }
}
