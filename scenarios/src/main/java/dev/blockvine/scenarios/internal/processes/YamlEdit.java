package dev.blockvine.scenarios.internal.processes;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.yaml.snakeyaml.Yaml;

/** Changes YAML files as an operator would. */
public final class YamlEdit {
    private YamlEdit() {}

    /** Sets the value at a dotted key. A number in the key is an index into a list. */
    public static void set(Path file, String key, Object value) throws IOException {
        Map<String, Object> root = new Yaml().load(Files.readString(file));
        List<String> names = List.of(key.split("\\.", -1));
        Object at = root;
        for (String name : names.subList(0, names.size() - 1)) {
            at = at instanceof List<?> list
                    ? list.get(Integer.parseInt(name))
                    : mapping(at).computeIfAbsent(name, absent -> new HashMap<>());
        }
        mapping(at).put(names.get(names.size() - 1), value);
        Files.writeString(file, new Yaml().dump(root));
    }

    /** Sets every key of a YAML text in the file, and keeps the file's other keys. */
    public static void merge(Path file, String text) throws IOException {
        merge(file, "", new Yaml().load(text));
    }

    private static void merge(Path file, String prefix, Map<String, Object> section) throws IOException {
        for (Map.Entry<String, Object> entry : section.entrySet()) {
            if (entry.getValue() instanceof Map) {
                merge(file, prefix + entry.getKey() + ".", mapping(entry.getValue()));
            } else {
                set(file, prefix + entry.getKey(), entry.getValue());
            }
        }
    }

    @SuppressWarnings("unchecked")
    private static Map<String, Object> mapping(Object node) {
        return (Map<String, Object>) node;
    }
}
