package dev.blockvine.gossip.internal;

import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Lists the other members of a channel. A node is a member if it is alive, may read the channel, and has published a StateInfo, the signed message that gives its height on the channel.
 */
public interface ChannelView {
    List<Entry> members();

    int size();

    /** Returns the members of this node's organisation. */
    List<Entry> orgPeers();

    /**
     * Returns the members of this node's organisation that it reaches only by Fabric's own gossip protocol, and not by
     * the relay.
     */
    List<Entry> classicOrgPeers();

    @Nullable
    Entry get(PkiId id);

    /**
     * Returns true if {@code recipient} may be told about the node {@code subject}. That requires
     * at least that the subject is this node, or an alive node that may read the channel.
     */
    boolean mayTell(Peer recipient, PkiId subject);

    /** Runs {@code listener} after nodes have joined or left the view, or changed their description or role. */
    void addMemberListener(Runnable listener);

    /** Runs {@code listener} after a member has announced its height. */
    void addHeightListener(Consumer<Entry> listener);

    /**
     * Describes one member of the channel.
     *
     * @param height the height that the member last claimed, which may be seconds old or false
     * @param active false for a Fabric peer that has left the channel, and so neither stands for election nor serves
     *     blocks
     * @param first the number of the oldest block that the member claims to have
     * @param feedsFabric whether the member is one of the nodes that send blocks to its organisation's Fabric peers
     * @param standsBack whether the member is unlikely to win an election, as it never stands or has lately given up leading
     */
    record Entry(
            NetworkMember member, long height, boolean active, long first, boolean feedsFabric, boolean standsBack) {
        public boolean has(long number) {
            return first <= number && number < height;
        }

        public boolean isFabric() {
            return member.software() == NetworkMember.Software.FABRIC;
        }

        public Peer peer() {
            return member.peer();
        }
    }
}
