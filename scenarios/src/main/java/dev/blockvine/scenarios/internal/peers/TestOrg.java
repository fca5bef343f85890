package dev.blockvine.scenarios.internal.peers;

import dev.blockvine.simnet.internal.SimMember;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import java.util.ArrayList;
import java.util.List;

/** The real peers of one {@link SimOrg}. */
public final class TestOrg {
    private final SimNet net;
    private final SimOrg org;
    private final List<TestPeer> peers = new ArrayList<>();

    TestOrg(SimNet net, SimOrg org) {
        this.net = net;
        this.org = org;
        org.members().forEach(this::add);
    }

    public SimOrg simOrg() {
        return org;
    }

    public List<TestPeer> peers() {
        return peers;
    }

    public TestPeer peer(int index) {
        return peers.get(index);
    }

    public TestPeer addPeer() {
        return add(org.addPeer());
    }

    private TestPeer add(SimMember member) {
        TestPeer peer = new TestPeer(net, this, member);
        peers.add(peer);
        return peer;
    }

    /** Issues a new identity. */
    public SigningIdentity enrol(String name, String role) {
        return org.enrol(name, role);
    }

    /** Changes a channel's plan so that the channel's configuration revokes the certificate of {@code member}. */
    public void revoke(SigningIdentity member, ChannelPlan plan) {
        org.revoke(member, plan);
    }
}
