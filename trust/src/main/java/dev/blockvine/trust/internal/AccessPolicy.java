package dev.blockvine.trust.internal;

import dev.blockvine.trust.internal.msp.Credential;
import java.util.List;

/** A rule about who must have signed. */
interface AccessPolicy {
    /** What a missing policy stands for. */
    AccessPolicy NOBODY = signers -> false;

    /** Judges signers whose signatures have been checked, each listed once. */
    boolean isMetBy(List<Credential> signers);
}
