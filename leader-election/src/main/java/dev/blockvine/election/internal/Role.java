package dev.blockvine.election.internal;

/**
 * A node's part in an election. Every change goes through {@code Election.become}.
 *
 * <pre>
 * STARTING --view settles--&gt; WAITING --its turn--&gt; CANDIDATE --no lower ID heard--&gt; LEADER
 *                              ^                       |                              |
 *                              |                lower ID proposes          ordering is out of reach
 *                     leader silent or dead            v                              v
 *                              +------------------- FOLLOWER &lt;--any ID declares--- YIELDING
 * </pre>
 *
 * A declaration makes a follower of any node but a leader that outranks the declarer. A node that has yielded keeps trying
 * ordering until someone takes over, and stands again if nobody does.
 */
enum Role {
    STARTING,
    FOLLOWER,
    WAITING,
    CANDIDATE,
    LEADER,
    YIELDING
}
