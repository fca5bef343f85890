package dev.blockvine.trust.internal;

import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.util.List;
import java.util.function.Predicate;

/**
 * A rule about who must have signed.
 * @param test judges a list of distinct signers whose signatures have been checked
 * @param canBeMet false if no signers could ever meet the rule, for example because it needs an
 * organisation or identity that the channel does not accept
 */
record AccessPolicy(Predicate<List<ValidatedIdentity>> test, boolean canBeMet) {
    /** The policy that no signers meet. It takes the place of a missing policy. */
    static final AccessPolicy NOBODY = new AccessPolicy(signers -> false, false);

    boolean isMetBy(List<ValidatedIdentity> signers) {
        return test.test(signers);
    }
}
