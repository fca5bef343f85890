package dev.blockvine.testkit.internal.chaos;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofNanos;

import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/**
 * Records which node led when, and when and from whom each node got each block. A node is identified by its index in
 * {@link #nodes}.
 */
public final class Timeline {
    private static final long SAMPLE_NANOS = ofMillis(50).toNanos();
    private static final int MAX_ARRIVALS = 200_000;

    private final List<NodeHandle> handles = new ArrayList<>();
    private final List<Arrival> arrivals = new ArrayList<>();
    private final List<Change> changes = new ArrayList<>();
    private final Map<NodeHandle, State> states = new HashMap<>();
    private long sampledAtNanos;

    /** What a node is doing. */
    public enum State {
        DOWN,
        FOLLOWING,
        LEADING
    }

    /** Records that a node entered a state. */
    public record Change(int node, long millis, State state) {}

    /**
     * Records that a node delivered a block.
     *
     * @param from the index of the node that was supplying this node's blocks at that moment, or -1 if that is unknown
     */
    public record Arrival(int node, long block, int bytes, double millis, int from) {}

    public List<String> nodes() {
        return handles.stream().map(NodeHandle::name).toList();
    }

    /** Returns the first 200,000 arrivals. */
    public List<Arrival> arrivals() {
        return arrivals;
    }

    public List<Change> changes() {
        return changes;
    }

    /**
     * Samples the nodes' states between the simulation's events. It uses no timer, because a timer would itself be an
     * event, and recording would then change the run.
     */
    void watch(ClusterBackend backend) {
        handles.addAll(backend.nodes());
        backend.clock().always(() -> {
            if (backend.clock().nanos() - sampledAtNanos >= SAMPLE_NANOS) {
                sampledAtNanos = backend.clock().nanos();
                handles.forEach(this::sample);
            }
        });
    }

    void onBlock(NodeHandle handle, LedgerBlock block) {
        if (arrivals.size() < MAX_ARRIVALS) {
            String source = handle.status().map(ChannelStatus::getSource).orElse("");
            int from = IntStream.range(0, handles.size())
                    .filter(i -> source.endsWith(" " + handles.get(i).address()))
                    .findAny()
                    .orElse(-1);
            arrivals.add(new Arrival(
                    handles.indexOf(handle),
                    block.number(),
                    block.size(),
                    Math.round(handle.backend().clock().nanos() / 1e4) / 100.0,
                    from));
        }
    }

    private void sample(NodeHandle handle) {
        State state = !handle.isRunning() ? State.DOWN : handle.isLeading() ? State.LEADING : State.FOLLOWING;
        if (states.put(handle, state) != state) {
            changes.add(
                    new Change(handles.indexOf(handle), ofNanos(sampledAtNanos).toMillis(), state));
        }
    }
}
