package dev.blockvine.trust.internal;

import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.util.List;
import java.util.function.Predicate;

/**
 * A rule about who must have signed.
 *
 * @param test judges signers whose signatures have been checked, each listed once
 * @param canBeMet false if the rule depends on organisations or identities that the channel does not accept
 */
record AccessPolicy(Predicate<List<ValidatedIdentity>> test, boolean canBeMet) {
    /** What a missing policy stands for. */
    static final AccessPolicy NOBODY = new AccessPolicy(signers -> false, false);

    boolean isMetBy(List<ValidatedIdentity> signers) {
        return test.test(signers);
    }
}
