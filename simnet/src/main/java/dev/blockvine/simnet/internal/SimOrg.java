package dev.blockvine.simnet.internal;

import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.IssuedCertificate;
import dev.blockvine.trust.internal.provision.Organisation;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.jspecify.annotations.Nullable;

/** An organisation of a simulated network. Its first two members are its bootstrap peers and its anchor peers. */
public final class SimOrg {
    /**
     * The number of key pairs from which the seed picks one for each peer. The order of the peers'
     * identities decides elections and relay trees, so the keys have to vary with the seed. The
     * number is small so that all the certificates can be cached.
     */
    private static final int KEYS_PER_PEER = 16;

    private static final int ENTRY_PEERS = 2;

    private final Simulation simulation;
    private final Trust trust;
    private final String name;
    private final CachedAuthority authority;
    private final List<SimMember> members = new ArrayList<>();
    private final List<X509Certificate> revoked = new ArrayList<>();
    private @Nullable Organisation ownCopy;

    SimOrg(Simulation simulation, Trust trust, String name) {
        this.simulation = simulation;
        this.trust = trust;
        this.name = name;
        this.authority = CachedAuthority.of(name);
    }

    public String mspId() {
        return name;
    }

    /** Returns the MSP as a channel's configuration holds it. */
    public FabricMSPConfig definition() {
        return authority.definition();
    }

    public List<SimMember> members() {
        return List.copyOf(members);
    }

    public SimMember member(int index) {
        return members.get(index);
    }

    /** Adds a peer on a new host, which is named like {@code peer0.org1}. */
    public SimMember addPeer() {
        String hostName = "peer" + members.size() + "." + name;
        int key = simulation.random().nextInt(KEYS_PER_PEER);
        return addMember(hostName, authority.signer(hostName, Organisation.PEER, key, trust));
    }

    /** Adds a member with any identity on a new host. */
    public SimMember addMember(String hostName, SigningIdentity signer) {
        SimMember member = new SimMember(this, simulation.addHost(hostName), signer);
        simulation.links().attach(member.internal().host(), member.host());
        members.add(member);
        return member;
    }

    /**
     * Returns the identity called {@code commonName}, which is the same on every call and for every seed.
     *
     * @param role one of the roles in {@link Organisation}
     */
    public SigningIdentity identity(String commonName, String role) {
        return authority.signer(commonName, role, 0, trust);
    }

    public SigningIdentity admin() {
        return identity("admin", Organisation.ADMIN);
    }

    /** Returns the identity of a client, which may read the organisation's channels and send transactions. */
    public SigningIdentity user() {
        return identity("user", Organisation.CLIENT);
    }

    /**
     * Returns the TLS certificate of the host called {@code hostName}, which is the same on every call and for every
     * seed.
     */
    public IssuedCertificate tlsCertificate(String hostName) {
        return authority.tlsCertificate(hostName);
    }

    /** Issues a new identity, with a new key on every call. This is slower than {@link #identity}. */
    public SigningIdentity enrol(String commonName, String role) {
        return organisation().enrol(commonName, role, trust);
    }

    /**
     * Returns the organisation's certificate authorities, for issuing unusual certificates. Each network has its own copy, so what
     * one test issues does not change the keys that another gets.
     */
    public Organisation organisation() {
        if (ownCopy == null) {
            ownCopy = authority.copy();
        }
        return ownCopy;
    }

    /**
     * Changes a channel's plan so that it revokes {@code member}, and every identity that was passed to this method
     * before.
     */
    public void revoke(SigningIdentity member, ChannelPlan plan) {
        revoked.add(member.identity().certificate());
        plan.putApplicationOrg(
                definition().toBuilder()
                        .addRevocationList(organisation().authority().revoke(revoked))
                        .build(),
                anchors());
    }

    /** Returns the addresses that peers of other organisations dial first. */
    public List<Endpoint> anchors() {
        return members.stream().limit(ENTRY_PEERS).map(SimMember::external).toList();
    }

    /** Returns the addresses that the organisation's own peers dial first. */
    public List<Endpoint> bootstrap() {
        return members.stream().limit(ENTRY_PEERS).map(SimMember::internal).toList();
    }

    @Override
    public String toString() {
        return name;
    }
}
