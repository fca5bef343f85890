package dev.blockvine.scenarios.internal.peers;

import dev.blockvine.fixtures.internal.ScriptedOrderer;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimMember;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.msp.Trust;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.stream.Stream;

/**
 * Runs real peers and scripted orderers on a {@link SimNet}. A scenario declares organisations and channels, calls
 * {@link #start}, and then acts. Throughout, each peer is held to two invariants: its ledger is a prefix of the ordered
 * chain, and a restart loses no durable block.
 */
public final class RealPeers {
    private final SimNet net;
    private final List<ScriptedOrderer> orderers;
    private final List<TestOrg> orgs = new ArrayList<>();

    /** Adds {@code orderers} scripted orderers to the network. */
    public RealPeers(SimNet net, int orderers) {
        this.net = net;
        this.orderers =
                net.addOrderers(orderers).stream().map(ScriptedOrderer::new).toList();
    }

    public SimNet simNet() {
        return net;
    }

    public Simulation sim() {
        return net.sim();
    }

    public Trust trust() {
        return net.trust();
    }

    public SimOrg ordering() {
        return net.ordering();
    }

    public List<ScriptedOrderer> orderers() {
        return orderers;
    }

    public List<Host> ordererHosts() {
        return SimMember.hosts(net.orderers());
    }

    public List<TestPeer> peers() {
        return orgs.stream().flatMap(org -> org.peers().stream()).toList();
    }

    public TestOrg addOrg(String name, int peers) {
        TestOrg org = new TestOrg(net, net.addOrg(name, peers));
        orgs.add(org);
        return org;
    }

    /** Adds a channel, which the orderers will serve and the peers that the organisations have so far will join. */
    public TestChannel addChannel(String name, TestOrg... members) {
        SimChannel added =
                net.addChannel(name, Stream.of(members).map(TestOrg::simOrg).toArray(SimOrg[]::new));
        orderers.forEach(orderer -> orderer.serve(added));
        TestChannel channel = new TestChannel(this, added);
        Stream.of(members).flatMap(org -> org.peers().stream()).forEach(peer -> peer.join(channel));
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
