package dev.blockvine.node.internal.settings;

import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.files.YamlFile;
import dev.blockvine.trust.internal.files.YamlFile.Value;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.TreeSet;
import java.util.function.BiFunction;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Typed values from a YAML file, with environment variables on top: {@code peer.tls.enabled} is also {@code CORE_PEER_TLS_ENABLED}. */
final class Settings {
    private static final String OWN_SECTION = "blockvine";
    private static final Pattern SIZE = Pattern.compile("(?i)(\\d{1,12})\\s*(?:([KMGT])I?)?B?");
    private static final long SMALLEST_SIZE = 1 << 20;
    private static final long LARGEST_SIZE = 64L << 30;
    private static final long LARGEST_DISK_SIZE = 64L << 40;

    private final YamlFile yaml;
    private final String prefix;
    private final Map<String, String> environment;
    /** Of the keys that a program has set, those that nobody has read; null if no program has a say. */
    private @Nullable Map<String, String> unread;

    Settings(YamlFile yaml, String prefix, Map<String, String> environment) {
        this.yaml = yaml;
        this.prefix = prefix;
        this.environment = environment;
    }

    /** A program's values on top of a file, if there is one, and no variables. */
    static Settings ofProgram(@Nullable Path file, String prefix, Map<String, String> values) {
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

    List<String> unusedKeys() {
        return unread == null ? List.of() : List.copyOf(unread.values());
    }

    Path file() {
        return yaml.path();
    }

    Optional<Value> value(String key) {
        if (unread != null) {
            unread.remove(key.toLowerCase(Locale.ROOT));
        }
        String text = environment.getOrDefault(variable(key), "").strip();
        return text.isEmpty() ? yaml.get(key) : Optional.of(new Value(key, text, "the variable " + variable(key)));
    }

    Value required(String key) {
        return value(key)
                .orElseThrow(() -> unread != null
                        ? new SetupException(
                                key + " is not set", "Give the builder a settings file with it, or set it there")
                        : new SetupException(
                                key + " is not set in " + file(), "Set it there, or in the variable " + variable(key)));
    }

    /** A YAML list, or one value with the items apart by spaces or commas, with or without brackets. */
    List<Value> list(String key) {
        return value(key)
                .map(whole -> Arrays.stream(whole.text().split("[\\s,]+|^\\[(?![0-9A-Fa-f:]+])|]$"))
                        .filter(item -> !item.isEmpty())
                        .map(item -> new Value(key, item, whole.origin()))
                        .toList())
                .orElseGet(() -> yaml.items(key).stream()
                        .flatMap(item -> yaml.get(item).stream())
                        .toList());
    }

    /** Reads each item of a list of mappings, given the settings that hold it and its key. A variable holds a list as YAML. */
    <T> List<T> items(String key, BiFunction<Settings, String, T> reader) {
        Settings holder = value(key)
                .map(list -> new Settings(yaml.withOnly(list), prefix, Map.of()))
                .orElse(this);
        List<String> items = holder.yaml.items(key);
        if (items.isEmpty() && !holder.yaml.below(key).isEmpty()) {
            throw new SetupException(
                    key + " (" + holder.yaml.below(key).get(0).origin() + ") is not a list",
                    "Begin each of its items with \"- \"");
        }
        return items.stream().map(item -> reader.apply(holder, item)).toList();
    }

    boolean flag(String key, boolean fallback) {
        return value(key).map(YamlFile::toBoolean).orElse(fallback);
    }

    /** As in Fabric, 0 selects the default. */
    int count(String key, int fallback, int most) {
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

    /** As in Fabric, 0 selects the default. */
    Duration duration(String key, Duration fallback) {
        return value(key)
                .map(value -> Durations.parse(value.text())
                        .filter(duration -> duration.isZero() || duration.toMillis() > 0)
                        .orElseThrow(() -> YamlFile.wrong(
                                value, "Write a duration of at least 1ms with its unit, such as 500ms, 4s or 1m30s")))
                .filter(duration -> !duration.isZero())
                .orElse(fallback);
    }

    /** Units are powers of 1024, as in Fabric. */
    long size(String key, long fallback) {
        return size(key, fallback, LARGEST_SIZE, "64 GB, such as 32 MB");
    }

    /** For memory: the default is at most that part of the JVM's heap. */
    long heapShare(String key, long fallback, int part) {
        return size(key, Math.min(fallback, Runtime.getRuntime().maxMemory() / part));
    }

    long diskSize(String key, long fallback) {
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
                        long number = Long.parseLong(size.group(1));
                        if (number <= largest >> shift && number << shift >= SMALLEST_SIZE) {
                            return number << shift;
                        }
                    }
                    throw YamlFile.wrong(value, "Write a size from 1 MB to " + range);
                })
                .orElse(fallback);
    }

    static Endpoint endpoint(Value value) {
        return Endpoint.parse(value.text())
                .orElseThrow(() -> YamlFile.wrong(value, "Write host:port, such as peer0.example.com:7051"));
    }

    /** A relative path starts at the settings file. */
    Path path(Value value) {
        try {
            return file().toAbsolutePath().resolveSibling(value.text()).normalize();
        } catch (InvalidPathException e) {
            throw YamlFile.wrong(value, "Write a path");
        }
    }

    /** Fabric's keys that mean nothing here are passed over, but a slip in one of our own is an error. */
    void refuseUnknownOwnKeys(List<String> known) {
        String remedy = "The keys under " + OWN_SECTION + " are " + String.join(", ", known);
        for (Value value : Stream.concat(yaml.get(OWN_SECTION).stream(), yaml.below(OWN_SECTION).stream())
                .toList()) {
            String key = value.key()
                    .toLowerCase(Locale.ROOT)
                    .replaceFirst("(\\.routes)(\\.\\d+)?\\.(from|to)$|(\\.brokers)\\.\\d+$", "$1$4");
            boolean isEmptySection =
                    value.text().isEmpty() && known.stream().anyMatch(name -> name.startsWith(key + "."));
            if (!isEmptySection && known.stream().noneMatch(key::equalsIgnoreCase)) {
                throw new SetupException(value.key() + " (" + value.origin() + ") is not a setting", remedy);
            }
        }
        for (String name : new TreeSet<>(environment.keySet())) {
            if (name.startsWith(variable(OWN_SECTION) + "_")
                    && known.stream().map(this::variable).noneMatch(name::equals)) {
                throw new SetupException("The variable " + name + " is not a setting", remedy);
            }
        }
    }

    private String variable(String key) {
        return prefix + "_" + key.toUpperCase(Locale.ROOT).replace('.', '_');
    }
}
