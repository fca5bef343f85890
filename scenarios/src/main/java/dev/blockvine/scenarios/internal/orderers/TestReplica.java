package dev.blockvine.scenarios.internal.orderers;

import static java.time.Duration.ofNanos;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.ledger.internal.LedgerScan;
import dev.blockvine.node.orderer.internal.OrdererNode;
import dev.blockvine.node.orderer.internal.OrdererSettings;
import dev.blockvine.ordering.ConsensusProvider;
import dev.blockvine.ordering.internal.ChannelOrderer;
import dev.blockvine.ordering.internal.Engines;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.simnet.internal.SimMember;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.SimulatedDisk;
import dev.blockvine.testkit.internal.SimulatedSettings;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.jspecify.annotations.Nullable;

/** A real ordering node on a simulated host. */
public final class TestReplica {
    /**
     * The size of ledger segments and write-ahead log files. It is small, so that scenarios often start new segment
     * files and truncate logs.
     */
    private static final long FILE_BYTES = 32 << 10;

    private static final Engines INSTALLED = Engines.installed();

    private final RealOrderers cluster;
    private final int id;
    private final SimMember member;
    private final Host host;
    private final List<ByteString> acknowledged = new ArrayList<>();
    private Engines engines;
    private SigningIdentity signer;
    private boolean expectsDamage;
    private @Nullable NodeRuntime runtime;
    private @Nullable OrdererNode node;
    private @Nullable Ledger ledger;
    private long checkedHeight;

    TestReplica(RealOrderers cluster, int id, SimMember member) {
        this.cluster = cluster;
        this.id = id;
        this.member = member;
        this.host = member.host();
        this.engines = new Engines(INSTALLED.providers(), List.of(cluster.log()));
        this.signer = member.signer();
    }

    /** Sets the identity that the node has from its next start. */
    public void setSigner(SigningIdentity signer) {
        this.signer = signer;
    }

    /** Wraps each of the node's consensus providers with {@code wrap}, from its next start. */
    public void wrapEngines(UnaryOperator<ConsensusProvider> wrap) {
        engines = new Engines(engines.providers().stream().map(wrap).toList(), engines.logs());
    }

    public void start() {
        start(cluster.block(0));
    }

    /** Starts a node whose ledger the scenario has damaged on purpose. */
    public void startDamaged() {
        expectsDamage = true;
        start();
    }

    /**
     * Starts the node with the config block that it joins the channel from. If a simulated power cut comes during
     * start-up, the node stays down.
     */
    public void start(LedgerBlock joinBlock) {
        runtime = host.boot();
        acknowledged.clear();
        ledger = null;
        OrdererSettings settings = new SimulatedSettings(member)
                .address(RealOrderers.addressOf(id))
                .segmentBytes(FILE_BYTES)
                .forOrderer();
        try {
            node = OrdererNode.open(runtime, cluster.simNet().trust(), signer, settings, engines, List.of(joinBlock));
        } catch (SimulatedDisk.PowerCut e) {
            host.crash();
            return;
        }
        node.start();
        watchLedger();
    }

    private void watchLedger() {
        ChannelOrderer channel = requireNonNull(node).channel(RealOrderers.CHANNEL);
        if (channel == null) {
            requireNonNull(runtime).loop().schedule(ofNanos(100_000), this::watchLedger);
            return;
        }
        Ledger opened = channel.ledger();
        ledger = opened;
        if (opened.height() < checkedHeight) {
            throw new AssertionError(
                    this + " has lost durable blocks: " + checkedHeight + " became " + opened.height());
        }
        if (!expectsDamage) {
            checkStored();
        }
        opened.addListener(() -> {
            for (; checkedHeight < opened.height(); checkedHeight++) {
                cluster.chain().onDurable(this, checkedHeight, requireNonNull(opened.recent(checkedHeight)));
            }
        });
    }

    /** Audits the blocks on disk, because a crash can leave durable blocks that the node never reported. */
    private void checkStored() {
        long[] number = {0};
        try {
            LedgerScan.scan(host.disk(), Path.of("/data/channels", RealOrderers.CHANNEL), block -> {
                if (number[0] >= checkedHeight - 1) {
                    cluster.chain().onDurable(this, number[0], block);
                }
                number[0]++;
            });
        } catch (IOException | InvalidDataException e) {
            throw new AssertionError("The ledger of " + this + " is damaged", e);
        }
        checkedHeight = number[0];
    }

    /** Sends the envelopes on a new stream. Returns a list that is filled with the answers as they arrive. */
    public List<BroadcastResponse> broadcast(List<ByteString> envelopes) {
        List<BroadcastResponse> answers = new ArrayList<>();
        NodeRuntime life = runtime;
        MessageStream stream =
                cluster.client().network().connect(member.external(), List.of()).open(Methods.BROADCAST);
        stream.start(new MessageStream.Listener() {
            @Override
            public void onMessage(ByteString message) {
                try {
                    BroadcastResponse answer = Wire.parse(BroadcastResponse.parser(), message, "the answer");
                    if (answer.getStatus() == Status.SUCCESS && runtime == life) {
                        acknowledged.add(envelopes.get(answers.size()));
                    }
                    answers.add(answer);
                } catch (InvalidDataException e) {
                    throw new AssertionError(e);
                }
            }

            @Override
            public void onClosed(String cause) {}
        });
        envelopes.forEach(stream::send);
        stream.finish();
        return answers;
    }

    /** Returns the envelopes that the node has answered with SUCCESS since its last start. */
    public List<ByteString> acknowledged() {
        return acknowledged;
    }

    public static List<Host> hosts(List<TestReplica> replicas) {
        return replicas.stream().map(TestReplica::host).toList();
    }

    public int id() {
        return id;
    }

    public Host host() {
        return host;
    }

    /** Makes the node hand its leader roles over to other nodes, which is the first step of a graceful stop. */
    public void handOver(Runnable onDone) {
        requireNonNull(node).handOver(onDone);
    }

    /** Returns one of the newest blocks, as the node has stored it. */
    public ByteString recentBlock(long number) {
        return requireNonNull(requireNonNull(ledger).recent(number));
    }

    public void crash() {
        host.crash();
    }

    public boolean isRunning() {
        return host.isRunning();
    }

    public long height() {
        return ledger == null ? 0 : ledger.height();
    }

    public ChannelStatus status() {
        return requireNonNull(node).status().getChannels(0);
    }

    /** Returns how many inputs of that kind the node has refused since its last start. */
    public long refused(Refusal kind) {
        return requireNonNull(runtime).refusals().count(kind);
    }

    @Override
    public String toString() {
        return host.name();
    }
}
