package dev.blockvine.testkit.internal;

import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.Organisation;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;

/** An organisation. Its first two peers are its bootstrap and anchor peers. */
public final class TestOrg {
    private final TestNetwork network;
    private final Organisation organisation;
    private final List<TestPeer> peers = new ArrayList<>();
    private final List<X509Certificate> revoked = new ArrayList<>();

    TestOrg(TestNetwork network, Organisation organisation) {
        this.network = network;
        this.organisation = organisation;
    }

    public Organisation organisation() {
        return organisation;
    }

    public List<TestPeer> peers() {
        return peers;
    }

    public TestPeer peer(int index) {
        return peers.get(index);
    }

    public TestPeer addPeer() {
        TestPeer peer = new TestPeer(network, this, "peer" + peers.size() + "." + organisation.mspId());
        peers.add(peer);
        return peer;
    }

    public SigningIdentity enrol(String name, String role) {
        return organisation.enrol(name, role, network.trust());
    }

    /** Changes a channel's plan so that it revokes {@code member}. */
    public void revoke(SigningIdentity member, ChannelPlan plan) {
        revoked.add(member.identity().certificate());
        plan.putApplicationOrg(
                organisation.definition().toBuilder()
                        .addRevocationList(organisation.authority().revoke(revoked))
                        .build(),
                anchors());
    }

    public List<Endpoint> anchors() {
        return peers.stream().limit(2).map(TestPeer::external).toList();
    }

    List<Endpoint> bootstrap() {
        return peers.stream().limit(2).map(TestPeer::internal).toList();
    }
}
