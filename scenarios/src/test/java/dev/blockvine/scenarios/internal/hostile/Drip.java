package dev.blockvine.scenarios.internal.hostile;

import dev.blockvine.proto.internal.Methods;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.testkit.internal.CarriedBlocks;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Makes a hostile node send blocks one at a time, with a pause before each. */
final class Drip {
    private Drip() {}

    /** Lets one message with blocks go to each node per interval. Messages without blocks overtake those that wait. */
    static Host.Pacer every(Simulation simulation, Duration interval) {
        Map<List<Object>, Long> freeAtNanos = new HashMap<>();
        return sent -> {
            boolean isAnswer = sent.method().equals(Methods.ORDERER_DELIVER)
                    && sent.message().size() < 8;
            if (!isAnswer && !CarriedBlocks.areIn(sent)) {
                return Host.Pace.FULL;
            }
            // The status that ends a Deliver call must not overtake the call's blocks.
            List<Object> way = List.of(sent.to(), sent.method());
            long due = Math.max(freeAtNanos.getOrDefault(way, 0L), simulation.nanos())
                    + (isAnswer ? 0 : interval.toNanos());
            freeAtNanos.put(way, due);
            return new Host.Pace(Duration.ofNanos(due - simulation.nanos()), 0);
        };
    }
}
