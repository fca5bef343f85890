package dev.blockvine.testkit.internal.chaos;

import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.testkit.Node;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.function.Consumer;

/** A scenario as data: a network under load, and actions at set times. At the end the network has to settle. */
record ScenarioScript(Topology topology, double perSecond, int bytes, Duration length, List<Event> events)
        implements ScenarioRun.Body {
    /**
     * The prefix with which a scenario names a leader. For example, {@code leader.org1} stands for the node that leads
     * {@code org1} at that time, or for the first node of {@code org1} if none leads.
     */
    static final String LEADER = "leader.";

    /**
     * An action at a set time.
     *
     * @param at the time since the network came up
     */
    record Event(Duration at, Consumer<RunningCluster> action) {
        static Event fault(Duration at, Duration lasting, FaultType type, List<String> names, double amount) {
            return new Event(
                    at,
                    cluster -> cluster.inject(
                            type.fault.apply(
                                    names.stream()
                                            .map(name -> find(cluster, name))
                                            .distinct()
                                            .toList(),
                                    amount),
                            lasting));
        }

        private static Node find(RunningCluster cluster, String name) {
            if (!name.startsWith(LEADER)) {
                return cluster.node(name);
            }
            String organisation = name.substring(LEADER.length());
            return cluster.leaders(organisation).stream()
                    .findFirst()
                    .orElse(cluster.nodes(organisation).get(0));
        }
    }

    @Override
    public void run(ScenarioRun scenario) {
        RunningCluster cluster = scenario.topology(topology).start();
        Duration start = cluster.elapsed();
        cluster.load(perSecond, bytes);
        for (Event event :
                events.stream().sorted(Comparator.comparing(Event::at)).toList()) {
            cluster.run(start.plus(event.at).minus(cluster.elapsed()));
            event.action.accept(cluster);
        }
        cluster.run(Durations.max(Duration.ZERO, start.plus(length).minus(cluster.elapsed())));
        cluster.settle();
    }
}
