package dev.blockvine.membership.internal;

import dev.blockvine.gossip.internal.AliveMembers;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.SignedMessage;

/** Decides which nodes may learn of which. The <i>subject</i> is the node that a message speaks of. */
final class DisclosurePolicy {
    private DisclosurePolicy() {}

    /**
     * Returns true if this node may tell the recipient of the subject. Within one organisation that is always so.
     * Across two organisations, both nodes need an external endpoint, and this node must belong to one of the two.
     */
    static boolean allows(NetworkMember self, NetworkMember subject, NetworkMember recipient) {
        return subject.org().equals(recipient.org())
                || (subject.external() != null
                        && recipient.external() != null
                        && (subject.org().equals(self.org()) || recipient.org().equals(self.org())));
    }

    /**
     * Applies the same rule to a recipient that may not be known to be alive. Such a recipient counts as having no
     * external endpoint.
     */
    static boolean allows(NetworkMember self, NetworkMember subject, AliveMembers aliveMembers, Peer recipient) {
        if (subject.org().equals(recipient.org())) {
            return true;
        }
        NetworkMember known = aliveMembers.alive(recipient.id());
        return known != null && allows(self, subject, known);
    }

    /** Returns true if the subject lets the recipient see it, whichever node does the telling. */
    static boolean isVisible(Peer recipient, NetworkMember subject) {
        return subject.external() != null || subject.org().equals(recipient.org());
    }

    /** Returns an alive message as the recipient may have it. The internal endpoint never leaves the organisation. */
    static SignedMessage trim(NetworkMember self, SignedMessage alive, Peer recipient) {
        return recipient.org().equals(self.org()) ? alive : alive.withoutSecret();
    }
}
