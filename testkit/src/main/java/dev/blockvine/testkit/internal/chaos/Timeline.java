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

/** Who led when, and when and from whom each node got each block. Nodes are given by their place in {@link #nodes}. */
public final class Timeline {
    private static final long SAMPLE_NANOS = ofMillis(50).toNanos();
    private static final int MAX_ARRIVALS = 200_000;

    private final List<NodeHandle> actors = new ArrayList<>();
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

    /** A node's state from some time on. */
    public record Change(int node, long millis, State state) {}

    /** @param from the node's source at that moment, or -1 */
    public record Arrival(int node, long block, int bytes, double millis, int from) {}

    public List<String> nodes() {
        return actors.stream().map(NodeHandle::name).toList();
    }

    /** The first 200,000. */
    public List<Arrival> arrivals() {
        return arrivals;
    }

    public List<Change> changes() {
        return changes;
    }

    /** It looks between events, since an event of its own would change the run's trace. */
    void watch(ClusterBackend stage) {
        actors.addAll(stage.actors());
        stage.clock().always(() -> {
            if (stage.clock().nanos() - sampledAtNanos >= SAMPLE_NANOS) {
                sampledAtNanos = stage.clock().nanos();
                actors.forEach(this::sample);
            }
        });
    }

    void onBlock(NodeHandle actor, LedgerBlock block) {
        if (arrivals.size() < MAX_ARRIVALS) {
            String source = actor.status().map(ChannelStatus::getSource).orElse("");
            int from = IntStream.range(0, actors.size())
                    .filter(i -> source.endsWith(" " + actors.get(i).address()))
                    .findAny()
                    .orElse(-1);
            arrivals.add(new Arrival(
                    actors.indexOf(actor),
                    block.number(),
                    block.size(),
                    Math.round(actor.stage().clock().nanos() / 1e4) / 100.0,
                    from));
        }
    }

    private void sample(NodeHandle actor) {
        State state = !actor.isRunning() ? State.DOWN : actor.isLeading() ? State.LEADING : State.FOLLOWING;
        if (states.put(actor, state) != state) {
            changes.add(
                    new Change(actors.indexOf(actor), ofNanos(sampledAtNanos).toMillis(), state));
        }
    }
}
