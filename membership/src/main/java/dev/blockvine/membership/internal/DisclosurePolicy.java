package dev.blockvine.membership.internal;

import dev.blockvine.gossip.internal.AliveMembers;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.SignedMessage;

/** Who may learn of whom. */
final class DisclosurePolicy {
    private DisclosurePolicy() {}

    /**
     * Within an organisation, everyone. Across two, only nodes with an external endpoint, and never by way of a third
     * organisation.
     */
    static boolean allows(NetworkMember self, NetworkMember subject, NetworkMember recipient) {
        return subject.org().equals(recipient.org())
                || (subject.external() != null
                        && recipient.external() != null
                        && (subject.org().equals(self.org()) || recipient.org().equals(self.org())));
    }

    /** A recipient that is not known to be alive counts as having no external endpoint. */
    static boolean allows(NetworkMember self, NetworkMember subject, AliveMembers roster, Peer recipient) {
        if (subject.org().equals(recipient.org())) {
            return true;
        }
        NetworkMember known = roster.alive(recipient.id());
        return known != null && allows(self, subject, known);
    }

    /** What the subject itself allows. */
    static boolean isVisible(Peer recipient, NetworkMember subject) {
        return subject.external() != null || subject.org().equals(recipient.org());
    }

    /** The alive message as the recipient may have it: the internal endpoint stays in the organisation. */
    static SignedMessage trim(NetworkMember self, SignedMessage alive, Peer recipient) {
        return recipient.org().equals(self.org()) ? alive : alive.withoutSecret();
    }
}
