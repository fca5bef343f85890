package dev.blockvine.bft.internal;

import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.PrePrepare;
import java.util.List;

/** The group of replicas as one replica sees it: who leads each view, and how to send to the others. */
record ReplicaGroup(ConsensusContext context) {

    int leaderOf(long view) {
        return context.members().get((int) (view % context.members().size()));
    }

    boolean leads(long view) {
        return leaderOf(view) == context.self();
    }

    /** Returns f, the most replicas that may be faulty. */
    int faulty() {
        return (context.members().size() - 1) / 3;
    }

    void send(int to, PbftMessage.Builder message) {
        context.send(to, message.build().toByteString());
    }

    void sendWhole(int to, PbftMessage.Builder message, Proposal proposal) {
        context.sendPayload(to, Wire.append(message.build(), PbftMessage.PROPOSAL_FIELD_NUMBER, proposal.bytes()));
    }

    /**
     * Sends the leader's proposal to one replica. It sends an outline, which lists only the hashes
     * of the transactions, unless the replica is too old to read one and needs the whole proposal.
     */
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
        others().forEach(replica -> send(replica, message));
    }

    List<Integer> others() {
        return context.members().stream()
                .filter(replica -> replica != context.self())
                .toList();
    }
}
