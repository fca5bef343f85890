package dev.blockvine.trust.internal.msp;

import java.util.Set;
import java.util.function.Predicate;

/** Fabric's versions of the MSP rules. A channel's capabilities choose one version for all its organisations. */
public enum MspVersion {
    /** This version has no node OUs, which are the organisational units that give members their roles. */
    V1_0,
    /**
     * This version adds the organisational units for the client and peer roles.
     */
    V1_1,
    /** This version adds combined and anonymity principals. */
    V1_3,
    /**
     * This version adds the organisational units for the admin and orderer roles.
     */
    V1_4_3,
    /**
     * This version adds Ed25519 identities. A node's own MSP folder is always read under this
     * version.
     */
    V3_0;

    public static MspVersion of(Set<String> channelCapabilities) {
        Predicate<String> has = channelCapabilities::contains;
        if (has.test("V3_0")) {
            return V3_0;
        }
        if (has.test("V2_0") || has.test("V1_4_3")) {
            return V1_4_3;
        }
        return has.test("V1_4_2") || has.test("V1_3") ? V1_3 : has.test("V1_1") ? V1_1 : V1_0;
    }

    public boolean isAtLeast(MspVersion other) {
        return compareTo(other) >= 0;
    }
}
