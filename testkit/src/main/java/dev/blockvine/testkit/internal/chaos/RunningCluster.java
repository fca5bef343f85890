package dev.blockvine.testkit.internal.chaos;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.testkit.Cluster;
import dev.blockvine.testkit.Fault;
import dev.blockvine.testkit.Node;
import dev.blockvine.testkit.PeerApplication;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.update.ConfigUpdates;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.function.BooleanSupplier;
import java.util.function.IntPredicate;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.jspecify.annotations.Nullable;

/** A running network, and the story's hold on it. */
final class RunningCluster implements Cluster {
    /** How the data of the testkit's own transactions begins. */
    static final ByteString PROBE = ByteString.copyFromUtf8("blockvine testkit probe ");

    static final int MAX_TRANSACTION_BYTES = 8 << 20;
    static final int MAX_PER_SECOND = 10_000;

    private static final Duration PATIENCE = ofMinutes(3);
    private static final Duration PROBE_INTERVAL = ofSeconds(2);

    private final ClusterBackend stage;
    private final FaultSchedule schedule;
    private final AgreedChain chain;
    private final RandomGenerator payloads;
    private final Map<NodeHandle, ClientCall> broadcasts = new HashMap<>();
    private final Set<ByteString> probes = new HashSet<>();
    private EventLoop.@Nullable Scheduled load;
    private int probesSent;

    RunningCluster(
            ClusterBackend stage,
            long seed,
            IntPredicate faults,
            PeerApplication.@Nullable Factory application,
            @Nullable Timeline timeline) {
        this.stage = stage;
        this.schedule = new FaultSchedule(stage.clock(), faults);
        this.chain = new AgreedChain(stage.origin(), block -> {
            if (block.readableTransactions().stream()
                    .map(ParsedEnvelope::data)
                    .anyMatch(data -> data.startsWith(PROBE) && probes.contains(data))) {
                probes.clear();
            }
        });
        this.payloads = new SplittableRandom(seed);
        for (NodeHandle actor : stage.actors()) {
            actor.witness()
                    .setUp(
                            block -> {
                                chain.check(actor, block);
                                if (timeline != null) {
                                    timeline.onBlock(actor, block);
                                }
                            },
                            actor.isOrderer() ? null : application);
        }
    }

    void start() {
        stage.actors().forEach(NodeHandle::start);
        settle();
    }

    FaultSchedule schedule() {
        return schedule;
    }

    @Override
    public List<Node> nodes() {
        return List.copyOf(stage.actors());
    }

    @Override
    public List<Node> nodes(String organisation) {
        List<Node> members = nodes().stream()
                .filter(node -> node.organisation().equals(organisation))
                .toList();
        if (members.isEmpty()) {
            throw new IllegalArgumentException("There is no organisation " + organisation + ", but " + organisations());
        }
        return members;
    }

    @Override
    public Node node(String name) {
        return nodes().stream()
                .filter(node -> node.name().equals(name))
                .findAny()
                .orElseThrow(() -> new IllegalArgumentException("There is no node " + name + ", but " + nodes()));
    }

    @Override
    public Node leader(String organisation) {
        List<Node> found = new ArrayList<>();
        await(InvariantViolation.ONE_LEADER, PATIENCE, () -> {
            found.clear();
            found.addAll(leaders(organisation));
            return found.size() == 1;
        });
        return found.get(0);
    }

    List<Node> leaders(String organisation) {
        return nodes(organisation).stream().filter(Node::isLeading).toList();
    }

    @Override
    public void submit(byte[] data) {
        checkSize(data.length);
        submit(ByteString.copyFrom(data));
    }

    /** Has the orderers cut a config block, which changes nothing that matters. */
    void reconfigure(List<SigningIdentity> admins) {
        ChannelConfig config = chain.tip().config();
        ChannelPlan plan = new ChannelPlan(config);
        plan.setBatch(
                ClusterBackend.BATCH_COUNT,
                (2 << 20) - 1 - (int) config.sequence(),
                10 << 20,
                ClusterBackend.BATCH_TIMEOUT);
        try {
            broadcast(ClientCall.sign(
                    stage, HeaderType.CONFIG_UPDATE, ConfigUpdates.write(config, plan.group(), admins, payloads)));
        } catch (InvalidDataException e) {
            throw new IllegalStateException("The plan differs from the configuration", e);
        }
    }

    @Override
    public void load(double perSecond, int bytes) {
        checkSize(bytes);
        if (!(perSecond == 0 || (perSecond >= 0.0001 && perSecond <= MAX_PER_SECOND))) {
            throw new IllegalArgumentException(
                    "The rate must be 0, or from 0.0001 to " + MAX_PER_SECOND + ", but is " + perSecond);
        }
        if (load != null) {
            load.cancel();
        }
        if (perSecond > 0) {
            load = stage.clock().after(ofNanos((long) (1e9 / perSecond)), () -> {
                submit(Randoms.bytes(bytes, payloads));
                load(perSecond, bytes);
            });
        }
    }

    @Override
    public void inject(Fault fault) {
        schedule.inject(fault, null);
    }

    @Override
    public void inject(Fault fault, Duration lasting) {
        schedule.inject(fault, lasting);
    }

    @Override
    public void heal() {
        schedule.heal();
    }

    @Override
    public void run(Duration duration) {
        stage.advance(duration, () -> false);
    }

    @Override
    public Duration runUntil(String goal, Duration limit, BooleanSupplier reached) {
        Duration start = elapsed();
        await(goal, limit, reached);
        return elapsed().minus(start);
    }

    @Override
    public void always(String name, BooleanSupplier holds) {
        stage.clock().always(() -> {
            if (!holds.getAsBoolean()) {
                throw new InvariantViolation(name, "");
            }
        });
    }

    @Override
    public void settle() {
        heal();
        load(0, 0);
        Duration end = elapsed().plus(PATIENCE);
        do {
            ByteString probe = PROBE.concat(ByteString.copyFromUtf8(Integer.toString(++probesSent)));
            probes.add(probe);
            submit(probe);
        } while (!stage.advance(PROBE_INTERVAL, probes::isEmpty) && elapsed().compareTo(end) < 0);
        // Leaders are dear to ask for, so this looks only now and then.
        for (String lacking = lacking(); !lacking.isEmpty(); lacking = lacking()) {
            if (elapsed().compareTo(end) >= 0) {
                throw overdue(lacking, PATIENCE);
            }
            run(ofMillis(100));
        }
        ReplicatedApplication.checkEqual(stage.actors().stream()
                .flatMap(actor -> actor.replicated().stream())
                .toList());
    }

    @Override
    public long height() {
        return chain.tip().height();
    }

    @Override
    public Duration elapsed() {
        return ofNanos(stage.clock().nanos());
    }

    /** The first thing that a settled network has and this one lacks, or nothing. */
    private String lacking() {
        if (!probes.isEmpty()
                || stage.actors().stream()
                        .anyMatch(actor -> actor.height() != height()
                                || actor.replicated()
                                        .filter(application -> application.height() != height())
                                        .isPresent())) {
            return InvariantViolation.PROGRESS;
        }
        if (organisations().stream()
                .anyMatch(organisation -> leaders(organisation).size() != 1)) {
            return InvariantViolation.ONE_LEADER;
        }
        return stage.actors().stream().anyMatch(actor -> actor.bufferedBytes() > 0) ? InvariantViolation.MEMORY : "";
    }

    private List<String> organisations() {
        return nodes().stream().map(Node::organisation).distinct().toList();
    }

    private void await(String goal, Duration limit, BooleanSupplier reached) {
        if (!stage.advance(limit, reached)) {
            throw overdue(goal, limit);
        }
    }

    private InvariantViolation overdue(String goal, Duration limit) {
        return new InvariantViolation(
                goal,
                "not reached within " + Durations.format(limit) + "; "
                        + stage.actors().stream().map(RunningCluster::describe).collect(Collectors.joining(", ")));
    }

    private static String describe(NodeHandle actor) {
        String halted = actor.status().map(ChannelStatus::getHalted).orElse("");
        return actor + " is at " + actor.height()
                + actor.replicated()
                        .map(application -> ", its application at " + application.height())
                        .orElse("")
                + (actor.isRunning() ? "" : " and down")
                + (actor.isLeading() ? " and leads" : "")
                + (actor.bufferedBytes() == 0 ? "" : " and buffers " + actor.bufferedBytes() + " bytes")
                + (halted.isEmpty() ? "" : " (" + halted + ")");
    }

    private void submit(ByteString data) {
        broadcast(ClientCall.sign(stage, HeaderType.MESSAGE, data));
    }

    private void broadcast(ByteString envelope) {
        for (NodeHandle actor : stage.actors()) {
            if (actor.isOrderer() && actor.isRunning()) {
                broadcasts
                        .computeIfAbsent(
                                actor,
                                to -> new ClientCall(
                                        stage, to, Methods.BROADCAST, answer -> {}, () -> broadcasts.remove(to)))
                        .send(envelope);
            }
        }
    }

    private static void checkSize(int bytes) {
        if (bytes < 0 || bytes > MAX_TRANSACTION_BYTES) {
            throw new IllegalArgumentException(
                    "A transaction has 0 to " + MAX_TRANSACTION_BYTES + " bytes, not " + bytes);
        }
    }
}
