package dev.blockvine.node.common.internal.settings;

import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.files.YamlFile;
import dev.blockvine.trust.internal.files.YamlFile.Value;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.ConcurrentSkipListSet;
import java.util.function.BiFunction;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Reads typed values from a YAML file and from the environment variables that override it. For example,
 * {@code CORE_PEER_TLS_ENABLED} overrides {@code peer.tls.enabled}. A wrong value throws a {@link SetupException}.
 */
public final class Settings {
    private static final Pattern SIZE = Pattern.compile("(?i)(\\d{1,12}(?:\\.\\d{1,2})?)\\h*(?:([KMGT])I?)?B?");
    private static final long SMALLEST_SIZE = 1 << 20;
    private static final long LARGEST_SIZE = 64L << 30;
    private static final long LARGEST_DISK_SIZE = 64L << 40;

    private final YamlFile yaml;
    private final String prefix;
    private final Map<String, String> environment;
    /**
     * Every key that has been asked for, whether or not it is set. The set is concurrent, as parts of the settings are
     * read again on other threads.
     */
    private final Set<String> read = new ConcurrentSkipListSet<>();

    /**
     * The values that were parsed out of a list of mappings which was given as one piece of YAML text. An environment
     * variable gives such a list in that way.
     */
    private final Set<Value> inLists = Collections.synchronizedSet(new LinkedHashSet<>());

    /** The keys whose values cannot be used, and which the node therefore ignores. */
    private final Map<String, Flaw> ignored = new ConcurrentSkipListMap<>();

    private record Flaw(String why, String fix) {}

    /**
     * The keys that an embedding program has set and that the node has not read yet. This field is null unless the
     * settings come from such a program.
     */
    private @Nullable Map<String, String> unread;

    public Settings(YamlFile yaml, String prefix, Map<String, String> environment) {
        this.yaml = yaml;
        this.prefix = prefix;
        this.environment = environment;
    }

    /**
     * Returns the settings of an embedded node. The program's values override the file, if there is one, and no
     * variables are read.
     */
    public static Settings ofProgram(@Nullable Path file, String prefix, Map<String, String> values) {
        YamlFile yaml = file == null ? YamlFile.none() : YamlFile.read(file);
        Map<String, String> unread = new LinkedHashMap<>();
        values.forEach((key, text) -> {
            yaml.override(new Value(key, text.strip(), "the builder"));
            unread.put(key.toLowerCase(Locale.ROOT).replaceFirst("\\.\\d+(\\..*)?$", ""), key);
        });
        Settings settings = new Settings(yaml, prefix, Map.of());
        settings.unread = unread;
        return settings;
    }

    public List<String> unusedKeys() {
        return unread == null ? List.of() : List.copyOf(unread.values());
    }

    public String prefix() {
        return prefix;
    }

    /**
     * Returns the keys that have a value: first those set by environment variables, and then the file's keys that no
     * variable overrides. Blockvine's own keys are left out, as {@link OwnKeys} checks them more strictly.
     */
    public List<WrittenKey> written() {
        Map<String, String> variables = new TreeMap<>(environment);
        variables.values().removeIf(String::isBlank);
        return Stream.concat(
                        variables.entrySet().stream()
                                .map(entry -> new WrittenKey(
                                        entry.getKey(), entry.getValue().strip(), "the environment", true)),
                        Stream.concat(written(yaml.all()), written(List.copyOf(inLists)))
                                .map(value -> new WrittenKey(
                                        WrittenKey.withoutPositions(value.key()), value.text(), value.origin(), false))
                                .filter(key -> !variables.containsKey(variable(key.name()))))
                .filter(key -> !key.sets(prefix, "blockvine.*"))
                .toList();
    }

    private Stream<String> known() {
        return Stream.concat(
                (prefix.equals("CORE") ? FabricKeys.PEER : FabricKeys.ORDERER).stream(),
                read.stream().filter(key -> !key.endsWith("*")));
    }

    public TypoFinder typos() {
        return new TypoFinder(
                prefix,
                known().filter(key -> !key.startsWith("blockvine.")).distinct().toList());
    }

    /**
     * Records that the node uses a setting, so that the setting is not reported as ignored.
     *
     * @param key the setting's key, which may end in a {@code *} to mark all keys of a section
     */
    public void markRead(String key) {
        read.add(key);
        read.add(WrittenKey.withoutPositions(key));
    }

    public boolean hasRead(WrittenKey written) {
        return read.stream().anyMatch(key -> written.sets(prefix, key));
    }

    /**
     * Records that the node ignores a key's value, for a later warning. Neither {@code why} nor {@code fix} may quote
     * the value, which may be a secret.
     */
    public void ignore(String key, String why, String fix) {
        ignored.put(key, new Flaw(why, fix));
    }

    /**
     * Returns what {@code reader} reads for a key. If the value is wrong, returns {@code fallback} and records a
     * warning. This is for settings that an earlier release did not read: a file that worked with that release must
     * still start a node.
     */
    public <T> T orIgnore(String key, Supplier<T> reader, T fallback, String why, String fix) {
        try {
            return reader.get();
        } catch (SetupException e) {
            ignore(key, why, fix);
            return fallback;
        }
    }

    public Duration durationOrIgnore(String key, Duration fallback) {
        return orIgnore(
                key,
                () -> duration(key, fallback),
                fallback,
                "it is no duration that Blockvine takes, so the default holds",
                "Write a duration of at least 1ms with its unit, such as 4s, 1m30s or 48h");
    }

    /** Returns a warning for each key that has been ignored so far. */
    public List<SettingWarning> ignored() {
        List<WrittenKey> written = written();
        return ignored.entrySet().stream()
                .map(entry -> {
                    Optional<WrittenKey> place = written.stream()
                            .filter(key -> key.sets(prefix, entry.getKey()))
                            .findFirst();
                    return new SettingWarning(
                            place.map(WrittenKey::name).orElse(entry.getKey()),
                            place.map(WrittenKey::describe).orElse(entry.getKey()) + " is passed over: "
                                    + entry.getValue().why(),
                            entry.getValue().fix());
                })
                .toList();
    }

    public Path file() {
        return yaml.path();
    }

    /**
     * Returns the single value of a key, or empty if the key is not set.
     *
     * @throws SetupException if the key holds a list or nested keys, or if one of its parent sections holds a single
     *     value
     */
    public Optional<Value> value(String key) {
        Optional<Value> value = scalar(key);
        if (value.isEmpty()) {
            refuseValueAbove(key);
            written(yaml.below(key)).findFirst().ifPresent(below -> {
                throw new SetupException(
                        key + " (" + below.origin() + ") holds a list or further keys", "Give it a single value");
            });
        }
        return value;
    }

    /**
     * Returns the single value of a key. Unlike {@link #value}, it returns empty if the key has another shape, such as
     * a list.
     */
    public Optional<Value> scalar(String key) {
        markRead(key);
        if (unread != null) {
            unread.remove(key.toLowerCase(Locale.ROOT));
        }
        String text = environment.getOrDefault(variable(key), "").strip();
        return text.isEmpty() ? yaml.get(key) : Optional.of(new Value(key, text, "the variable " + variable(key)));
    }

    /**
     * Throws if one of the key's parent sections holds a single value instead of nested keys. That happens with {@code
     * tls: false}, or with {@code enabled:false} written without its space. Without this check, such a mistake would
     * look as if the key were not set.
     */
    private void refuseValueAbove(String key) {
        for (int dot = key.indexOf('.'); dot >= 0; dot = key.indexOf('.', dot + 1)) {
            Optional<Value> section = yaml.get(key.substring(0, dot));
            if (section.isPresent()) {
                throw new SetupException(
                        section.get().key() + " (" + section.get().origin() + ") holds a value instead of keys",
                        "Put keys such as " + key.substring(dot + 1) + " below it, each with a space after its colon");
            }
        }
    }

    private static Stream<Value> written(List<Value> values) {
        return values.stream().filter(value -> !value.text().isEmpty());
    }

    public Value required(String key) {
        return value(key).orElseThrow(() -> {
            String remedy = unread != null
                    ? "Give the builder a settings file with it, or set it there"
                    : "Set it there, or in the variable " + variable(key);
            return new SetupException(
                    key + " is not set" + (unread != null ? "" : " in " + file()),
                    typos().among(written()).stream()
                            .filter(typo -> typo.meant().equalsIgnoreCase(WrittenKey.withoutPositions(key)))
                            .map(typo -> typo.written().describe() + " may be meant for it. " + remedy)
                            .findFirst()
                            .orElse(remedy));
        });
    }

    /** Reads a YAML list, or one value whose items are separated by spaces or commas, with or without brackets. */
    public List<Value> list(String key) {
        return scalar(key)
                .map(whole -> Arrays.stream(whole.text().split("[\\s,]+|^\\[(?![0-9A-Fa-f:]+])|]$"))
                        .filter(item -> !item.isEmpty())
                        .map(item -> new Value(key, item, whole.origin()))
                        .toList())
                .orElseGet(() -> listInFile(key));
    }

    private List<Value> listInFile(String key) {
        refuseValueAbove(key);
        List<Value> items = written(yaml.below(key)).toList();
        for (Value item : items) {
            if (!item.key().substring(key.length()).matches("\\.\\d+")) {
                throw new SetupException(
                        key + " (" + item.origin() + ") is not a list of values",
                        "Begin each item with \"- \", and put no space after a colon in it");
            }
        }
        return items;
    }

    /**
     * Reads each item of a list of mappings. The reader gets the settings that hold the item, and the item's key. In an
     * environment variable, the list is written as YAML.
     */
    public <T> List<T> items(String key, BiFunction<Settings, String, T> reader) {
        Settings holder = scalar(key)
                .map(list -> new Settings(yaml.withOnly(list), prefix, Map.of()))
                .orElse(this);
        if (holder != this) {
            inLists.addAll(holder.yaml.all());
        }
        List<String> items = holder.yaml.items(key);
        if (items.isEmpty() && !holder.yaml.below(key).isEmpty()) {
            throw new SetupException(
                    key + " (" + holder.yaml.below(key).get(0).origin() + ") is not a list",
                    "Begin each of its items with \"- \"");
        }
        return items.stream().map(item -> reader.apply(holder, item)).toList();
    }

    public boolean flag(String key, boolean fallback) {
        return value(key).map(YamlFile::toBoolean).orElse(fallback);
    }

    /** Reads a whole number up to {@code most}. As in Fabric, 0 selects the default. */
    public int count(String key, int fallback, int most) {
        int count = value(key)
                .map(value -> {
                    if (!value.text().matches("\\d{1,9}") || Integer.parseInt(value.text()) > most) {
                        throw YamlFile.wrong(value, "Write a whole number up to " + most);
                    }
                    return Integer.parseInt(value.text());
                })
                .orElse(0);
        return count == 0 ? fallback : count;
    }

    /** Reads a duration of at least a millisecond. As in Fabric, 0 selects the default. */
    public Duration duration(String key, Duration fallback) {
        return value(key)
                .map(value -> Durations.parse(value.text())
                        .filter(duration -> duration.isZero() || duration.toMillis() > 0)
                        .orElseThrow(() -> YamlFile.wrong(
                                value, "Write a duration of at least 1ms with its unit, such as 500ms, 4s or 1m30s")))
                .filter(duration -> !duration.isZero())
                .orElse(fallback);
    }

    /** Reads a size in bytes, such as {@code 32 MB}. As in Fabric, the units are powers of 1024. */
    public long size(String key, long fallback) {
        return size(key, fallback, LARGEST_SIZE, "64 GB, such as 32 MB");
    }

    /**
     * Reads a size of memory. The default is {@code fallback} or the JVM's heap divided by {@code part}, whichever is
     * smaller.
     */
    public long heapShare(String key, long fallback, int part) {
        return size(key, Math.min(fallback, Runtime.getRuntime().maxMemory() / part));
    }

    public long diskSize(String key, long fallback) {
        return size(key, fallback, LARGEST_DISK_SIZE, "64 TB, such as 2 GB");
    }

    private long size(String key, long fallback, long largest, String range) {
        return value(key)
                .map(value -> {
                    Matcher size = SIZE.matcher(value.text());
                    if (size.matches()) {
                        int shift = size.group(2) == null
                                ? 0
                                : 10 * (1 + "KMGT".indexOf(size.group(2).toUpperCase(Locale.ROOT)));
                        double bytes = Math.scalb(Double.parseDouble(size.group(1)), shift);
                        if (bytes >= SMALLEST_SIZE && bytes <= (double) largest) {
                            return (long) bytes;
                        }
                    }
                    throw YamlFile.wrong(value, "Write a size from 1 MB to " + range);
                })
                .orElse(fallback);
    }

    public static Endpoint endpoint(Value value) {
        return Endpoint.parse(value.text())
                .orElseThrow(() -> YamlFile.wrong(value, "Write host:port, such as peer0.example.com:7051"));
    }

    /** Reads a path. A relative path starts at the folder of the settings file. */
    public Path path(Value value) {
        try {
            return file().toAbsolutePath().resolveSibling(value.text()).normalize();
        } catch (InvalidPathException e) {
            throw YamlFile.wrong(value, "Write a path");
        }
    }

    public void refuseUnknownOwnKeys(List<String> known) {
        OwnKeys own = new OwnKeys(known);
        own.check(yaml);
        own.check(environment.keySet(), this::variable);
    }

    private String variable(String key) {
        return WrittenKey.variable(prefix, key);
    }
}
