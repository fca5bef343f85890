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

/** Implements {@link Cluster} on a simulated or real backend. */
final class RunningCluster implements Cluster {
    /** The prefix of the data of the testkit's own transactions. */
    static final ByteString PROBE = ByteString.copyFromUtf8("blockvine testkit probe ");

    static final int MAX_TRANSACTION_BYTES = 8 << 20;
    static final int MAX_PER_SECOND = 10_000;

    private static final Duration TIMEOUT = ofMinutes(3);
    private static final Duration PROBE_INTERVAL = ofSeconds(2);

    private final ClusterBackend backend;
    private final FaultSchedule schedule;
    private final AgreedChain chain;
    private final RandomGenerator payloads;
    private final Map<NodeHandle, ClientCall> broadcasts = new HashMap<>();
    private final Set<ByteString> probes = new HashSet<>();
    private EventLoop.@Nullable Scheduled load;
    private int probesSent;

    RunningCluster(
            ClusterBackend backend,
            long seed,
            IntPredicate faults,
            PeerApplication.@Nullable Factory application,
            @Nullable Timeline timeline) {
        this.backend = backend;
        this.schedule = new FaultSchedule(backend.clock(), faults);
        this.chain = new AgreedChain(backend.origin(), block -> {
            if (block.readableTransactions().stream()
                    .map(ParsedEnvelope::data)
                    .anyMatch(data -> data.startsWith(PROBE) && probes.contains(data))) {
                probes.clear();
            }
        });
        this.payloads = new SplittableRandom(seed);
        for (NodeHandle handle : backend.nodes()) {
            handle.checker()
                    .setUp(
                            block -> {
                                chain.check(handle, block);
                                if (timeline != null) {
                                    timeline.onBlock(handle, block);
                                }
                            },
                            handle.isOrderer() ? null : application);
        }
    }

    void start() {
        backend.nodes().forEach(NodeHandle::start);
        settle();
    }

    FaultSchedule schedule() {
        return schedule;
    }

    @Override
    public List<Node> nodes() {
        return List.copyOf(backend.nodes());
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
        await(InvariantViolation.ONE_LEADER, TIMEOUT, () -> {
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

    /** Submits a harmless config update, so that the orderers cut a config block. */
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
                    backend, HeaderType.CONFIG_UPDATE, ConfigUpdates.write(config, plan.group(), admins, payloads)));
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
            load = backend.clock().after(ofNanos((long) (1e9 / perSecond)), () -> {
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
        backend.advance(duration, () -> false);
    }

    @Override
    public Duration runUntil(String goal, Duration limit, BooleanSupplier reached) {
        Duration start = elapsed();
        await(goal, limit, reached);
        return elapsed().minus(start);
    }

    @Override
    public void always(String name, BooleanSupplier holds) {
        backend.clock().always(() -> {
            if (!holds.getAsBoolean()) {
                throw new InvariantViolation(name, "");
            }
        });
    }

    @Override
    public void settle() {
        heal();
        load(0, 0);
        Duration end = elapsed().plus(TIMEOUT);
        do {
            ByteString probe = PROBE.concat(ByteString.copyFromUtf8(Integer.toString(++probesSent)));
            probes.add(probe);
            submit(probe);
        } while (!backend.advance(PROBE_INTERVAL, probes::isEmpty) && elapsed().compareTo(end) < 0);
        // Asking the nodes who leads is expensive, so the conditions for settling are checked only every 100 ms.
        for (String lacking = lacking(); !lacking.isEmpty(); lacking = lacking()) {
            if (elapsed().compareTo(end) >= 0) {
                throw overdue(lacking, TIMEOUT);
            }
            run(ofMillis(100));
        }
        ReplicatedApplication.checkEqual(backend.nodes().stream()
                .flatMap(handle -> handle.replicated().stream())
                .toList());
    }

    @Override
    public long height() {
        return chain.tip().height();
    }

    @Override
    public Duration elapsed() {
        return ofNanos(backend.clock().nanos());
    }

    /**
     * Returns the name of the first condition of {@link #settle} that the network does not meet yet, or an empty string
     * if it meets them all.
     */
    private String lacking() {
        if (!probes.isEmpty()
                || backend.nodes().stream()
                        .anyMatch(handle -> handle.height() != height()
                                || handle.replicated()
                                        .filter(application -> application.height() != height())
                                        .isPresent())) {
            return InvariantViolation.PROGRESS;
        }
        if (organisations().stream()
                .anyMatch(organisation -> leaders(organisation).size() != 1)) {
            return InvariantViolation.ONE_LEADER;
        }
        return backend.nodes().stream().anyMatch(handle -> handle.bufferedBytes() > 0) ? InvariantViolation.MEMORY : "";
    }

    private List<String> organisations() {
        return nodes().stream().map(Node::organisation).distinct().toList();
    }

    private void await(String goal, Duration limit, BooleanSupplier reached) {
        if (!backend.advance(limit, reached)) {
            throw overdue(goal, limit);
        }
    }

    private InvariantViolation overdue(String goal, Duration limit) {
        return new InvariantViolation(
                goal,
                "not reached within " + Durations.format(limit) + "; "
                        + backend.nodes().stream().map(RunningCluster::describe).collect(Collectors.joining(", ")));
    }

    private static String describe(NodeHandle handle) {
        String halted = handle.status().map(ChannelStatus::getHalted).orElse("");
        return handle + " is at " + handle.height()
                + handle.replicated()
                        .map(application -> ", its application at " + application.height())
                        .orElse("")
                + (handle.isRunning() ? "" : " and down")
                + (handle.isLeading() ? " and leads" : "")
                + (handle.bufferedBytes() == 0 ? "" : " and buffers " + handle.bufferedBytes() + " bytes")
                + (halted.isEmpty() ? "" : " (" + halted + ")");
    }

    private void submit(ByteString data) {
        broadcast(ClientCall.sign(backend, HeaderType.MESSAGE, data));
    }

    private void broadcast(ByteString envelope) {
        for (NodeHandle handle : backend.nodes()) {
            if (handle.isOrderer() && handle.isRunning()) {
                broadcasts
                        .computeIfAbsent(
                                handle,
                                to -> new ClientCall(
                                        backend, to, Methods.BROADCAST, answer -> {}, () -> broadcasts.remove(to)))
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
