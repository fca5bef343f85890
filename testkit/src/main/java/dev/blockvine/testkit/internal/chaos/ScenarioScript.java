package dev.blockvine.testkit.internal.chaos;

import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.testkit.Node;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.function.Consumer;

/** A story as data: a network under load, things that happen at set times, and then the demand that it settles. */
record ScenarioScript(Topology shape, double perSecond, int bytes, Duration length, List<Cue> cues)
        implements ScenarioRun.Story {
    /** Followed by an organisation, this names whoever leads it at the time, or else its first node. */
    static final String LEADER = "leader.";

    /** @param at from when the network is up */
    record Cue(Duration at, Consumer<RunningCluster> step) {
        static Cue fault(Duration at, Duration lasting, FaultType deed, List<String> names, double amount) {
            return new Cue(
                    at,
                    play -> play.inject(
                            deed.fault.apply(
                                    names.stream()
                                            .map(name -> find(play, name))
                                            .distinct()
                                            .toList(),
                                    amount),
                            lasting));
        }

        private static Node find(RunningCluster play, String name) {
            if (!name.startsWith(LEADER)) {
                return play.node(name);
            }
            String organisation = name.substring(LEADER.length());
            return play.leaders(organisation).stream()
                    .findFirst()
                    .orElse(play.nodes(organisation).get(0));
        }
    }

    @Override
    public void tell(ScenarioRun trial) {
        RunningCluster play = trial.shape(shape).start();
        Duration start = play.elapsed();
        play.load(perSecond, bytes);
        for (Cue cue : cues.stream().sorted(Comparator.comparing(Cue::at)).toList()) {
            play.run(start.plus(cue.at).minus(play.elapsed()));
            cue.step.accept(play);
        }
        play.run(Durations.max(Duration.ZERO, start.plus(length).minus(play.elapsed())));
        play.settle();
    }
}
