package dev.blockvine.trust.internal.files;

import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import java.io.StringReader;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.yaml.snakeyaml.LoaderOptions;
import org.yaml.snakeyaml.Yaml;
import org.yaml.snakeyaml.error.MarkedYAMLException;
import org.yaml.snakeyaml.error.YAMLException;
import org.yaml.snakeyaml.nodes.MappingNode;
import org.yaml.snakeyaml.nodes.Node;
import org.yaml.snakeyaml.nodes.NodeTuple;
import org.yaml.snakeyaml.nodes.ScalarNode;
import org.yaml.snakeyaml.nodes.SequenceNode;
import org.yaml.snakeyaml.nodes.Tag;
import org.yaml.snakeyaml.reader.ReaderException;

/**
 * A YAML file as a flat table of dotted keys, which ignore letter case as they do in Fabric. An item of a list has its
 * position as its key, as in {@code files.0}. Values are kept as text, so the code that reads a key decides what a
 * value such as {@code no} means.
 */
public final class YamlFile {
    private static final int MAX_KEYS = 20_000;
    private static final int MAX_DEPTH = 32;
    private static final Pattern UNSEEN = Pattern.compile("[\\p{Zs}\\p{Cf}&&[^ ]]");

    private final Path path;
    private final Map<String, Value> values = new LinkedHashMap<>();
    private final @Nullable String origin;
    private int visited;

    /** A scalar, with its key as it was written and the place that it came from. */
    public record Value(String key, String text, String origin) {}

    private YamlFile(Path path, @Nullable String origin) {
        this.origin = origin;
        this.path = path;
    }

    /**
     * Reads and flattens a YAML file.
     * @throws SetupException if the file cannot be read or is not a YAML mapping
     */
    public static YamlFile read(Path path) {
        YamlFile file = new YamlFile(path, null);
        String text = Encodings.decode(KeyFiles.read(path, "the settings"), path);
        try {
            Node root = parser().compose(new StringReader(text));
            if (root != null && !(root instanceof MappingNode) && !isNull(root)) {
                throw new SetupException(path + " holds no YAML keys", "Write settings as lines of \"key: value\"");
            }
            if (root != null) {
                file.flatten("", root, 0);
            }
        } catch (MarkedYAMLException e) {
            throw new SetupException(
                    path + " line " + (e.getProblemMark().getLine() + 1) + " is not valid YAML: " + e.getProblem(),
                    "Correct that line");
        } catch (ReaderException e) {
            throw new SetupException(
                    "%s line %d has the character U+%04X, which YAML forbids"
                            .formatted(
                                    path,
                                    Encodings.lineAfter(text.substring(0, Math.max(0, text.indexOf(e.getCodePoint())))),
                                    e.getCodePoint()),
                    "Remove it, and save the file as UTF-8 text");
        } catch (YAMLException e) {
            throw new SetupException(path + " is not valid YAML: " + Text.rootCause(e), "Save it as UTF-8 text");
        }
        return file;
    }

    /**
     * Returns an empty table, for when there is no file. Relative paths in its overrides are
     * resolved against the working folder.
     */
    public static YamlFile none() {
        return new YamlFile(Path.of("core.yaml"), null);
    }

    /**
     * Sets a key's value, and removes the keys that would conflict with it. Setting {@code a.b}
     * removes {@code a} and {@code a.b.c}, for example.
     */
    public void override(Value value) {
        String key = value.key().toLowerCase(Locale.ROOT);
        values.keySet().removeIf(other -> other.startsWith(key + ".") || key.startsWith(other + "."));
        values.put(key, value);
    }

    /**
     * Parses a value whose text is itself a YAML list, such as an environment variable's. Returns a
     * new table that holds only the items of that list.
     */
    public YamlFile withOnly(Value list) {
        YamlFile table = new YamlFile(path, list.origin());
        try {
            if (parser().compose(new StringReader(list.text())) instanceof SequenceNode items) {
                table.flatten(list.key(), items, 0);
                return table;
            }
        } catch (YAMLException e) {
            // A syntax error gets the same message, below, as a value that is not a list.
        }
        throw wrong(list, "Write a list such as [{from: \"a:1\", to: \"b:2\"}]");
    }

    private static Yaml parser() {
        LoaderOptions options = new LoaderOptions();
        options.setMergeOnCompose(true);
        options.setCodePointLimit(KeyFiles.MAX_FILE_BYTES);
        return new Yaml(options);
    }

    public Path path() {
        return path;
    }

    /** Returns the key's value, or empty if the key is absent or has no value. */
    public Optional<Value> get(String key) {
        return Optional.ofNullable(values.get(key.toLowerCase(Locale.ROOT)))
                .filter(value -> !value.text().isEmpty());
    }

    /** Returns every scalar, in the file's order. */
    public List<Value> all() {
        return List.copyOf(values.values());
    }

    /**
     * Returns every scalar nested under {@code key}, in the file's order.
     */
    public List<Value> below(String key) {
        String prefix = key.toLowerCase(Locale.ROOT) + ".";
        return values.entrySet().stream()
                .filter(entry -> entry.getKey().startsWith(prefix))
                .map(Map.Entry::getValue)
                .toList();
    }

    /** Returns the keys of the items of the list at {@code key}. */
    public List<String> items(String key) {
        return IntStream.iterate(0, i -> i + 1)
                .mapToObj(i -> key + "." + i)
                .takeWhile(item -> values.containsKey(item.toLowerCase(Locale.ROOT))
                        || !below(item).isEmpty())
                .toList();
    }

    /**
     * Reads a value as a boolean.
     * @throws SetupException if the text is neither true nor false in any of YAML's spellings
     */
    public static boolean toBoolean(Value value) {
        return switch (value.text().toLowerCase(Locale.ROOT)) {
            case "true", "yes", "y", "on", "1" -> true;
            case "false", "no", "n", "off", "0" -> false;
            default -> throw wrong(value, "Write true or false");
        };
    }

    /** Returns the exception to throw for a value that does not suit its key. */
    public static SetupException wrong(Value value, String remedy) {
        return new SetupException(value.key() + " cannot be \"" + value.text() + "\" (" + value.origin() + ")", remedy);
    }

    private void flatten(String key, Node node, int depth) {
        if (++visited > MAX_KEYS || depth > MAX_DEPTH) {
            throw new SetupException(
                    path + " has more than " + MAX_KEYS + " keys or " + MAX_DEPTH + " levels",
                    "Check it for aliases that refer to each other");
        }
        String prefix = key.isEmpty() ? "" : key + ".";
        if (node instanceof MappingNode mapping) {
            for (NodeTuple entry : mapping.getValue()) {
                if (entry.getKeyNode() instanceof ScalarNode name) {
                    refuseUnseen(name);
                    flatten(prefix + name.getValue(), entry.getValueNode(), depth + 1);
                }
            }
        } else if (node instanceof SequenceNode sequence) {
            for (int i = 0; i < sequence.getValue().size(); i++) {
                flatten(prefix + i, sequence.getValue().get(i), depth + 1);
            }
        } else if (node instanceof ScalarNode scalar) {
            put(new Value(key, isNull(scalar) ? "" : scalar.getValue().strip(), originOf(node)));
        }
    }

    private String originOf(Node node) {
        return origin != null ? origin : path + " line " + (node.getStartMark().getLine() + 1);
    }

    /**
     * Refuses a key with an invisible character. Text copied from a web page may be indented with no-break spaces,
     * which YAML treats as part of the key, so the setting would silently be ignored.
     */
    private void refuseUnseen(ScalarNode name) {
        Matcher unseen = UNSEEN.matcher(name.getValue());
        if (unseen.find()) {
            throw new SetupException(
                    "The key in %s has the invisible character U+%04X"
                            .formatted(originOf(name), unseen.group().codePointAt(0)),
                    "Type that line again, with plain spaces");
        }
    }

    private void put(Value value) {
        Value earlier = values.put(value.key().toLowerCase(Locale.ROOT), value);
        if (earlier != null && !earlier.text().equals(value.text())) {
            throw new SetupException(
                    value.key() + " is set twice (" + earlier.origin() + " and " + value.origin() + ")",
                    "Remove one of the two");
        }
    }

    private static boolean isNull(Node node) {
        return node.getTag().equals(Tag.NULL);
    }
}
