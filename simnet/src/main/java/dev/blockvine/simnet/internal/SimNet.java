package dev.blockvine.simnet.internal;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import dev.blockvine.trust.internal.provision.SampleChain;
import java.util.List;
import java.util.stream.IntStream;
import org.hyperledger.fabric.protos.common.Consenter;
import org.jspecify.annotations.Nullable;

/**
 * Builds a simulated network from a seed: its organisations, their members on simulated hosts, and its channels. It starts no
 * node. The caller boots whatever it likes on a member's host.
 */
public final class SimNet {
    /** The port on which every member listens. */
    public static final int PORT = 7051;

    /** The name of the organisation that the orderers belong to. */
    public static final String ORDERING = "ordering";

    /**
     * The default {@link Trust}, which caches identities. All networks share it, so that each
     * certificate is parsed and validated only once.
     */
    private static final Trust SHARED_TRUST = new Trust(new CheapSignatures());

    private final Simulation simulation;
    private final Trust trust;
    private final SimOrg ordering;
    private @Nullable Host clientHost;
    private @Nullable NodeRuntime client;

    /** Makes an empty network that uses {@link CheapSignatures} and Fabric's block form. */
    public SimNet(long seed) {
        this(seed, SHARED_TRUST);
    }

    /** Makes an empty network with another signature scheme, or with channels in Fabric-X's block form. */
    public SimNet(long seed, Trust trust) {
        this.simulation = new Simulation(seed);
        this.trust = trust;
        this.ordering = new SimOrg(simulation, trust, ORDERING);
    }

    public Simulation sim() {
        return simulation;
    }

    public Trust trust() {
        return trust;
    }

    /** Returns the organisation of the orderers, which every network has. */
    public SimOrg ordering() {
        return ordering;
    }

    /** Adds orderers named {@code orderer0}, {@code orderer1} and so on, and returns all orderers of the network. */
    public List<SimMember> addOrderers(int count) {
        for (int i = 0; i < count; i++) {
            addOrderer("orderer" + orderers().size());
        }
        return orderers();
    }

    /**
     * Adds an orderer on a new host called {@code name}.
     */
    public SimMember addOrderer(String name) {
        return ordering.addMember(name, ordering.identity(name, Organisation.ORDERER));
    }

    public List<SimMember> orderers() {
        return ordering.members();
    }

    /**
     * Adds an organisation with {@code peers} peers. {@code name} is also its MSP ID.
     */
    public SimOrg addOrg(String name, int peers) {
        SimOrg org = new SimOrg(simulation, trust, name);
        for (int i = 0; i < peers; i++) {
            org.addPeer();
        }
        return org;
    }

    /**
     * Makes an organisation with new certificate authorities. No channel trusts them, not even a channel that has an
     * organisation called {@code name}.
     */
    public Organisation unknownOrganisation(String name) {
        return Organisation.create(name, name, KeyType.ECDSA_P256, Simulation.EPOCH, simulation.random());
    }

    /** Returns the host named {@code client}, which belongs to no organisation. The first call adds it. */
    public Host clientHost() {
        if (clientHost == null) {
            clientHost = simulation.addHost("client");
        }
        return clientHost;
    }

    /** Returns the runtime of a process on the {@linkplain #clientHost client's host}. The first call boots it. */
    public NodeRuntime client() {
        if (client == null) {
            client = clientHost().boot();
        }
        return client;
    }

    /**
     * Plans a channel of {@code orgs} that uses solo ordering. The plan lists the orderers that
     * have been added so far, and each organisation's anchor peers.
     */
    public ChannelPlan plan(String channel, SimOrg... orgs) {
        return plan(channel, "solo", orderers(), List.of(orgs));
    }

    /**
     * Plans a channel for any ordering engine.
     *
     * @param engine the consensus type, such as {@code solo}, {@code BFT}, {@code etcdraft} or {@code kafka}
     * @param consenters the orderers of the channel, which get the consenter IDs 1, 2 and so on
     */
    public ChannelPlan plan(String channel, String engine, List<SimMember> consenters, List<SimOrg> orgs) {
        ChannelPlan plan = new ChannelPlan(channel);
        plan.putOrdererOrg(
                ordering.definition(),
                consenters.stream().map(SimMember::external).toList());
        orgs.forEach(org -> plan.putApplicationOrg(org.definition(), org.anchors()));
        plan.orderBy(
                engine,
                IntStream.range(0, consenters.size())
                        .mapToObj(i -> consenter(i + 1, consenters.get(i).name()))
                        .toList(),
                List.of());
        return plan;
    }

    /**
     * Describes the orderer called {@code name} as a channel's configuration lists it. The orderer need not have been
     * added yet.
     */
    public Consenter consenter(int id, String name) {
        return ChannelPlan.consenter(
                id,
                addressOf(name),
                ORDERING,
                ordering.identity(name, Organisation.ORDERER).identity().pem(),
                ordering.tlsCertificate(name).certificatePem());
    }

    /** Returns block 0 of a channel whose later blocks real orderers will make. */
    public LedgerBlock genesis(ChannelPlan plan) {
        try {
            return LedgerBlock.parse(plan.genesis(Simulation.EPOCH, simulation.random()));
        } catch (InvalidDataException e) {
            throw new IllegalStateException("A plan makes a valid block", e);
        }
    }

    /**
     * Adds a channel of {@code orgs}, whose blocks the test orders. Add the orderers and the anchor
     * peers first.
     */
    public SimChannel addChannel(String name, SimOrg... orgs) {
        return addChannel(plan(name, orgs));
    }

    /**
     * Adds a channel whose blocks the test orders. One orderer identity signs them, unless the test sets other signers
     * through {@link SimChannel#chain}.
     */
    public SimChannel addChannel(ChannelPlan plan) {
        SigningIdentity signer = ordering.identity("orderer", Organisation.ORDERER);
        return new SimChannel(
                simulation, trust, new SampleChain(plan, signer, trust, Simulation.EPOCH, simulation.random()));
    }

    /**
     * Returns the external address of the peer or orderer on the host called {@code hostName}.
     */
    public static Endpoint addressOf(String hostName) {
        return new Endpoint(hostName, PORT);
    }
}
