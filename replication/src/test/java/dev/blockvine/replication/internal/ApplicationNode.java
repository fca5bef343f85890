package dev.blockvine.replication.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import dev.blockvine.fixtures.internal.GossipNode;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.StateClaim;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimMember;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import dev.blockvine.trust.internal.ChannelConfig;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** A gossip node that runs an application on a ledger which the test fills, and that serves its snapshots. */
final class ApplicationNode implements ApplicationRunner.Host, SnapshotService.Channel {
    static final Path FOLDER = Path.of("/main");

    /**
     * With these settings, a snapshot is taken every five blocks, and becomes a checkpoint once two peers have signed
     * its hash.
     */
    static final ReplicationSettings SETTINGS =
            new ReplicationSettings("app", 5, CheckpointQuorum.peers(2), false, ofSeconds(10));

    final GossipNode node;
    final RecordingMachine machine;
    final ApplicationRunner runner;
    final List<Long> checkpoints = new ArrayList<>();
    final List<String> failures = new ArrayList<>();
    final List<String> divergences = new ArrayList<>();

    private final SimChannel channel;
    private final Ledger ledger;
    private final CheckpointGossip gossip;

    /** Boots a node that has all of the channel's blocks so far. */
    ApplicationNode(SimNet net, SimMember member, SimChannel channel, int fillerBytes) {
        this.channel = channel;
        this.node = GossipNode.boot(
                        net,
                        member,
                        NetworkMember.Software.BLOCKVINE_RELAY,
                        member.external(),
                        runtime -> Map.of(
                                Methods.SNAPSHOTS, new SnapshotService(runtime, ofMinutes(15), name -> this)::accept))
                .join(channel);
        this.machine = new RecordingMachine(fillerBytes);
        this.ledger = channel.ledgerAt(channel.height(), node.runtime(), 0);
        this.gossip = new CheckpointGossip(node.links(), node.view());
        this.runner = new ApplicationRunner(
                node.links(),
                node.view(),
                gossip,
                ledger,
                ledger::read,
                FOLDER,
                new ApplicationRunner.Plan(machine, SETTINGS),
                this);
    }

    /** Starts a node for each peer of the organisation, and introduces the nodes to each other. */
    static List<ApplicationNode> startAll(SimNet net, SimOrg org, SimChannel channel, int fillerBytes) {
        List<ApplicationNode> nodes = org.members().stream()
                .map(member -> new ApplicationNode(net, member, channel, fillerBytes))
                .toList();
        GossipNode.introduce(nodes.stream().map(each -> each.node).toList());
        nodes.forEach(ApplicationNode::start);
        net.sim().run(ofSeconds(1));
        return nodes;
    }

    /** Starts the application. From now on the ledger gets each block as it is ordered. */
    void start() {
        node.startOverlays();
        gossip.start();
        runner.start();
        channel.addListener(() -> {
            while (ledger.appendedHeight() < channel.height()) {
                ledger.append(channel.block(ledger.appendedHeight()));
            }
        });
    }

    SnapshotFiles files() {
        return runner.retention().files();
    }

    /** Returns the block numbers of the snapshots on disk. */
    List<Long> storedSnapshots() throws IOException {
        return files().load().stream().map(stored -> stored.snapshot().number()).toList();
    }

    @Override
    public ChannelConfig config() {
        return channel.config();
    }

    @Override
    public Ledger ledger() {
        return ledger;
    }

    @Override
    public Optional<ApplicationRunner> applicationRunner() {
        return Optional.of(runner);
    }

    @Override
    public void onCheckpoint(StateClaim claim) {
        checkpoints.add(claim.getNumber());
    }

    @Override
    public void onFailed(String why, Exception cause) {
        failures.add(why);
    }

    @Override
    public void onDiverged(String why, String remedy) {
        divergences.add(why);
    }
}
