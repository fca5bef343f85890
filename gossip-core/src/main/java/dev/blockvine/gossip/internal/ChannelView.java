package dev.blockvine.gossip.internal;

import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The other nodes of a channel: alive, allowed to read it, and with a StateInfo for it. */
public interface ChannelView {
    List<Entry> members();

    int size();

    /** Those of this node's organisation. */
    List<Entry> orgPeers();

    /** The colleagues that this node has no relay in common with. */
    List<Entry> classicOrgPeers();

    @Nullable
    Entry get(PkiId id);

    /** True if {@code recipient} may learn of {@code subject}, which is this node or a living one that may read the channel. */
    boolean mayTell(Peer recipient, PkiId subject);

    /** Runs {@code listener} after a node has joined or left the view. */
    void addMemberListener(Runnable listener);

    /** Runs {@code listener} after a member has announced its height. */
    void addHeightListener(Consumer<Entry> listener);

    /**
     * One member.
     *
     * @param height what it last claimed, which may be seconds old or false
     * @param active false for a Fabric peer that has left the channel: it neither stands for election nor serves state
     * @param first the oldest block that it claims to have
     * @param feedsFabric it takes a share of sending blocks to its organisation's Fabric peers
     * @param standsBack it is unlikely to win an election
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
