package dev.blockvine.testkit.internal.chaos;

import static java.time.Duration.ofDays;

import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.testkit.Cluster;
import dev.blockvine.trust.internal.files.YamlFile;
import java.math.BigDecimal;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Reads a scenario file of format version 1, which docs/chaos.md describes. */
public final class ScenarioFile {
    private static final Pattern KEY = Pattern.compile(
            "version|orderers|organisations(\\.\\d+)?|load(\\.(persecond|bytes))?|duration|faults(\\.\\d+\\.(at|for|do|amount|nodes(\\.\\d+)?))?");
    private static final Duration LONGEST = ofDays(1);
    private static final int MAX_FAULTS = 1000;

    /** The most bytes that all ledgers together may hold, because every node keeps its ledger in this JVM's heap. */
    private static final long MAX_STORED_BYTES = 1L << 30;

    private static final int BLOCK_OVERHEAD_BYTES = 2000;

    private final YamlFile yaml;

    private ScenarioFile(YamlFile yaml) {
        this.yaml = yaml;
    }

    /**
     * Reads the scenario in a file.
     *
     * @throws SetupException if the file is invalid, naming the line and the remedy
     */
    public static ScenarioRun.Body read(Path path) {
        return new ScenarioFile(YamlFile.read(path)).script();
    }

    private ScenarioScript script() {
        YamlFile.Value version = required("version");
        if (!version.text().equals("1")) {
            throw YamlFile.wrong(version, "This release reads version 1");
        }
        for (YamlFile.Value value : yaml.all()) {
            if (!KEY.matcher(value.key().toLowerCase(Locale.ROOT)).matches()
                    || (value.key().matches("(?i)load|faults") && !value.text().isEmpty())) {
                throw new SetupException(
                        value.key() + " (" + value.origin() + ") has no place in a scenario",
                        "Its keys are version, orderers, organisations, load (perSecond, bytes), duration, and the list faults (at, for, do, nodes, amount)");
            }
        }
        List<Integer> peers = list("organisations").stream()
                .map(size -> whole(size, 1, Topology.MAX_PEERS))
                .toList();
        if (peers.stream().mapToInt(size -> size).sum() > Topology.MAX_PEERS
                || yaml.items("faults").size() > MAX_FAULTS) {
            throw new SetupException(
                    yaml.path() + " has more than " + Topology.MAX_PEERS + " peers or " + MAX_FAULTS + " faults",
                    "Give fewer");
        }
        Topology topology = new Topology(
                yaml.get("orderers")
                        .map(value -> whole(value, 1, Topology.MAX_ORDERERS))
                        .orElse(Topology.DEFAULT.orderers()),
                peers.isEmpty() ? Topology.DEFAULT.peers() : peers,
                Set.of());
        Duration length = time(required("duration"), LONGEST);
        double perSecond = yaml.get("load.perSecond")
                .map(value -> number(value, 0, RunningCluster.MAX_PER_SECOND))
                .orElse(2.0);
        int bytes = yaml.get("load.bytes")
                .map(value -> whole(value, 0, RunningCluster.MAX_TRANSACTION_BYTES))
                .orElse(200);
        if (perSecond
                        * length.toSeconds()
                        * (bytes + BLOCK_OVERHEAD_BYTES)
                        * topology.names().size()
                > MAX_STORED_BYTES) {
            throw new SetupException(
                    "The ledgers of " + yaml.path() + " would take more than 1 GB of memory",
                    "Lower the load, the duration or the number of nodes");
        }
        return new ScenarioScript(
                topology,
                perSecond,
                bytes,
                length,
                yaml.items("faults").stream()
                        .map(key -> event(key, topology, length))
                        .toList());
    }

    private ScenarioScript.Event event(String key, Topology topology, Duration length) {
        YamlFile.Value name = required(key + ".do");
        FaultType type = Arrays.stream(FaultType.values())
                .filter(candidate -> FaultType.nameOf(candidate).equalsIgnoreCase(name.text()))
                .findAny()
                .orElseThrow(() -> YamlFile.wrong(
                        name,
                        "Write one of "
                                + Arrays.stream(FaultType.values())
                                        .map(FaultType::nameOf)
                                        .collect(Collectors.joining(", "))));
        List<YamlFile.Value> nodes =
                list(key + ".nodes").isEmpty() ? List.of(required(key + ".nodes")) : list(key + ".nodes");
        List<String> leaders = Stream.concat(topology.organisations().stream(), Stream.of(Cluster.ORDERING))
                .map(org -> ScenarioScript.LEADER + org)
                .toList();
        for (YamlFile.Value node : nodes) {
            if (!topology.names().contains(node.text()) && !leaders.contains(node.text())) {
                throw YamlFile.wrong(
                        node,
                        "Write one of " + String.join(", ", leaders) + ", " + String.join(", ", topology.names()));
            }
        }
        return ScenarioScript.Event.fault(
                time(required(key + ".at"), length),
                yaml.get(key + ".for").map(value -> time(value, LONGEST)).orElse(LONGEST),
                type,
                nodes.stream().map(YamlFile.Value::text).toList(),
                amount(key + ".amount", type));
    }

    private double amount(String key, FaultType type) {
        FaultType.Amount range = type.amount;
        if (range.equals(FaultType.Amount.NONE)) {
            yaml.get(key).ifPresent(value -> {
                throw YamlFile.wrong(value, "Leave it out, as " + FaultType.nameOf(type) + " has no amount");
            });
            return 0;
        }
        YamlFile.Value value = required(key);
        if (!range.isTime()) {
            return number(value, range.least(), range.most());
        }
        return Durations.parse(value.text().replaceFirst("^[-+]", ""))
                .map(time -> time.toMillis() / (value.text().startsWith("-") ? -1000.0 : 1000.0))
                .filter(seconds -> seconds >= range.least() && seconds <= range.most())
                .orElseThrow(() -> YamlFile.wrong(
                        value,
                        "Write a duration from " + Durations.format(FaultType.Amount.duration(range.least())) + " to "
                                + Durations.format(FaultType.Amount.duration(range.most()))));
    }

    /** Returns the list under a key. A single value counts as a list of one. */
    private List<YamlFile.Value> list(String key) {
        return yaml.get(key).map(List::of).orElseGet(() -> yaml.below(key));
    }

    private YamlFile.Value required(String key) {
        return yaml.get(key)
                .orElseThrow(() -> new SetupException(
                        key + " is not set in " + yaml.path(), "See \"blockvine simulate --help\" for an example"));
    }

    private static Duration time(YamlFile.Value value, Duration longest) {
        return Durations.parse(value.text())
                .filter(time -> time.compareTo(longest) <= 0)
                .orElseThrow(() -> YamlFile.wrong(
                        value,
                        "Write a duration with its unit, such as 500ms or 4s, up to " + Durations.format(longest)));
    }

    private static int whole(YamlFile.Value value, int least, int most) {
        if (!value.text().matches("\\d{1,9}")) {
            throw YamlFile.wrong(value, "Write a whole number from " + least + " to " + most);
        }
        return (int) number(value, least, most);
    }

    private static double number(YamlFile.Value value, double least, double most) {
        double number = value.text().matches("\\d{1,13}(\\.\\d{1,4})?") ? Double.parseDouble(value.text()) : -1;
        if (number < least || number > most) {
            throw YamlFile.wrong(
                    value,
                    "Write a number from " + plain(least) + " to " + plain(most) + ", with at most four decimals");
        }
        return number;
    }

    private static String plain(double number) {
        return BigDecimal.valueOf(number).stripTrailingZeros().toPlainString();
    }
}
