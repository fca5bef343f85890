package dev.blockvine.membership.internal;

import dev.blockvine.gossip.internal.Member;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.Roster;
import dev.blockvine.gossip.internal.SignedMessage;

/** Who may learn of whom. */
final class Disclosure {
    private Disclosure() {}

    /**
     * Within an organisation, everyone. Across two, only nodes with an external endpoint, and never by way of a third
     * organisation.
     */
    static boolean allows(Member self, Member subject, Member recipient) {
        return subject.org().equals(recipient.org())
                || (subject.external() != null
                        && recipient.external() != null
                        && (subject.org().equals(self.org()) || recipient.org().equals(self.org())));
    }

    /** A recipient that is not known to be alive counts as having no external endpoint. */
    static boolean allows(Member self, Member subject, Roster roster, Peer recipient) {
        if (subject.org().equals(recipient.org())) {
            return true;
        }
        Member known = roster.alive(recipient.id());
        return known != null && allows(self, subject, known);
    }

    /** What the subject itself allows. */
    static boolean isVisible(Peer recipient, Member subject) {
        return subject.external() != null || subject.org().equals(recipient.org());
    }

    /** The alive message as the recipient may have it: the internal endpoint stays in the organisation. */
    static SignedMessage trim(Member self, SignedMessage alive, Peer recipient) {
        return recipient.org().equals(self.org()) ? alive : alive.withoutSecret();
    }
}
