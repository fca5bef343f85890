package dev.blockvine.simnet.internal;

import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.Collection;
import java.util.List;

/**
 * A peer or an orderer of a simulated network: a host, an identity and two addresses. Nothing runs on the host until a caller
 * boots it.
 */
public record SimMember(SimOrg org, Host host, SigningIdentity signer) {
    /**
     * The text that marks an internal address. It occurs in the host name of every internal address
     * and nowhere else, so a test can search messages for a leaked address.
     */
    public static final String INTERNAL_MARK = ".internal";

    public String name() {
        return host.name();
    }

    /** Returns the address that only the member's own organisation should learn. */
    public Endpoint internal() {
        return SimNet.addressOf(name() + INTERNAL_MARK);
    }

    /** Returns the address that anyone may learn. */
    public Endpoint external() {
        return SimNet.addressOf(name());
    }

    /** Returns the same host under another identity. */
    public SimMember withSigner(SigningIdentity other) {
        return new SimMember(org, host, other);
    }

    public static List<Host> hosts(Collection<SimMember> members) {
        return members.stream().map(SimMember::host).toList();
    }

    @Override
    public String toString() {
        return name();
    }
}
