package dev.blockvine.trust.internal.msp;

import java.util.Set;
import java.util.function.Predicate;

/** Fabric's editions of the MSP rules. A channel's capabilities choose one for all its organisations. */
public enum MspVersion {
    /** Knows no node units. */
    V1_0,
    /** Adds the client and peer units. */
    V1_1,
    /** Adds combined and anonymity principals. */
    V1_3,
    /** Adds the admin and orderer units. */
    V1_4_3,
    /** Adds Ed25519 identities. A node's own MSP folder is read under this edition. */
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
