package dev.blockvine.election.internal;

/**
 * Names a node's state in an election. Every change goes through {@code Election.become}, which allows only the
 * transitions of {@link #mayBecome}.
 *
 * <pre>
 * From       To         When
 * STARTING   STARTING   the view is still changing
 * STARTING   WAITING    the view has settled
 * WAITING    CANDIDATE  the node's turn has come, and it proposes
 * WAITING    FOLLOWER   its turn has come, but a better candidate has proposed
 * WAITING    LEADER     it has deposed the leader, and takes over without a vote
 * CANDIDATE  LEADER     no better candidate was heard during the vote
 * CANDIDATE  FOLLOWER   a better candidate proposes
 * LEADER     LEADER     it repeats its declaration
 * LEADER     YIELDING   ordering has been out of reach for too long
 * YIELDING   WAITING    no other node has taken over
 * FOLLOWER   WAITING    the leader is silent, dead or deposed, or no winner has declared itself
 * any role   FOLLOWER   another node declares itself, unless this node leads and outranks it
 * </pre>
 *
 * <p>A YIELDING node has stopped declaring itself, but keeps trying to reach ordering until another node takes over. A node that is set never to lead goes to FOLLOWER wherever the table says WAITING.
 */
enum Role {
    STARTING,
    FOLLOWER,
    WAITING,
    CANDIDATE,
    LEADER,
    YIELDING;

    /** Returns true if a node in this role may change to {@code next}. */
    boolean mayBecome(Role next) {
        return next == FOLLOWER
                || switch (this) {
                    case STARTING -> next == STARTING || next == WAITING;
                    case FOLLOWER, YIELDING -> next == WAITING;
                    case WAITING -> next == CANDIDATE || next == LEADER;
                    case CANDIDATE -> next == LEADER;
                    case LEADER -> next == LEADER || next == YIELDING;
                };
    }
}
