package dev.blockvine.testkit.internal;

import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import dev.blockvine.trust.internal.provision.SampleChain;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;

/**
 * Organisations, channels and peers in one simulation. Declare them, {@link #start}, then tell the story. Throughout,
 * each peer is held to two invariants: its ledger is a prefix of the ordered chain, and a restart loses no durable block.
 */
public final class TestNetwork {
    static final int PORT = 7051;

    private final Simulation simulation;
    private final Trust trust;
    private final Organisation ordering;
    private final List<ScriptedOrderer> orderers = new ArrayList<>();
    private final List<TestOrg> orgs = new ArrayList<>();
    private final List<TestChannel> channels = new ArrayList<>();

    /** @param fabricXChannels the names of the channels that will be in Fabric-X's block form */
    public TestNetwork(long seed, int orderers, String... fabricXChannels) {
        this.trust = new Trust(new CheapSignatures(), List.of(fabricXChannels));
        this.simulation = new Simulation(seed);
        this.ordering = organisation("ordering");
        for (int i = 0; i < orderers; i++) {
            this.orderers.add(new ScriptedOrderer(simulation.addHost("orderer" + i), channels));
        }
    }

    public Simulation sim() {
        return simulation;
    }

    public Trust trust() {
        return trust;
    }

    public Organisation ordering() {
        return ordering;
    }

    public List<ScriptedOrderer> orderers() {
        return orderers;
    }

    public List<Host> ordererHosts() {
        return orderers.stream().map(ScriptedOrderer::host).toList();
    }

    public List<TestPeer> peers() {
        return orgs.stream().flatMap(org -> org.peers().stream()).toList();
    }

    public Organisation organisation(String name) {
        return Organisation.create(name, name, KeyType.ECDSA_P256, Simulation.EPOCH, simulation.random());
    }

    public TestOrg addOrg(String name, int peers) {
        TestOrg org = new TestOrg(this, organisation(name));
        orgs.add(org);
        for (int i = 0; i < peers; i++) {
            org.addPeer();
        }
        return org;
    }

    /** Makes a channel, which the organisations' present peers will join. */
    public TestChannel addChannel(String name, TestOrg... members) {
        ChannelPlan plan = new ChannelPlan(name);
        plan.putOrdererOrg(
                ordering.definition(),
                orderers.stream().map(ScriptedOrderer::endpoint).toList());
        for (TestOrg org : members) {
            plan.putApplicationOrg(org.organisation().definition(), org.anchors());
        }
        SampleChain chain = new SampleChain(
                plan,
                ordering.enrol("orderer", Organisation.ORDERER, trust),
                trust,
                Simulation.EPOCH,
                simulation.random());
        TestChannel channel = new TestChannel(this, chain);
        channels.add(channel);
        Arrays.stream(members).flatMap(org -> org.peers().stream()).forEach(peer -> peer.join(channel));
        return channel;
    }

    /** Starts the orderers, and every peer but the {@code late} ones. */
    public void start(TestPeer... late) {
        orderers.forEach(ScriptedOrderer::start);
        peers().stream().filter(peer -> !List.of(late).contains(peer)).forEach(TestPeer::start);
    }

    public static List<Host> hosts(Collection<TestPeer> peers) {
        return peers.stream().map(TestPeer::host).toList();
    }
}
