package dev.blockvine.membership.internal;

import dev.blockvine.gossip.internal.AliveMembers;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.SignedMessage;

/**
 * Decides which nodes may be told about which other nodes. The <i>subject</i> is the node that a
 * message describes, and the <i>recipient</i> is the node that would get the message.
 */
final class DisclosurePolicy {
    private DisclosurePolicy() {}

    /**
     * Returns true if this node may tell the recipient about the subject. That is always allowed if
     * the subject and the recipient are of the same organisation. Otherwise both need an external
     * endpoint, and this node must be of the same organisation as one of them.
     */
    static boolean allows(NetworkMember self, NetworkMember subject, NetworkMember recipient) {
        return subject.org().equals(recipient.org())
                || (subject.external() != null
                        && recipient.external() != null
                        && (subject.org().equals(self.org()) || recipient.org().equals(self.org())));
    }

    /**
     * Works like {@link #allows(NetworkMember, NetworkMember, NetworkMember)}, but looks the
     * recipient up in {@code aliveMembers}. A recipient that is not known to be alive may be told
     * only about its own organisation.
     */
    static boolean allows(NetworkMember self, NetworkMember subject, AliveMembers aliveMembers, Peer recipient) {
        if (subject.org().equals(recipient.org())) {
            return true;
        }
        NetworkMember known = aliveMembers.alive(recipient.id());
        return known != null && allows(self, subject, known);
    }

    /**
     * Returns true if the subject has an external endpoint, or is of the recipient's organisation.
     * Unlike {@code allows}, this ignores which node sends the message, and whether the recipient
     * has an external endpoint.
     */
    static boolean isVisible(Peer recipient, NetworkMember subject) {
        return subject.external() != null || subject.org().equals(recipient.org());
    }

    /**
     * Prepares an alive message for sending to {@code recipient}. For a recipient of another
     * organisation, the part that holds the subject's internal endpoint is removed.
     */
    static SignedMessage trim(NetworkMember self, SignedMessage alive, Peer recipient) {
        return recipient.org().equals(self.org()) ? alive : alive.withoutSecret();
    }
}
