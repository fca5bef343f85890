package dev.blockvine.node.common.internal.settings;

import java.util.Locale;
import java.util.regex.Pattern;

/**
 * A setting that has been given a value by a file, an embedding program or an environment variable.
 *
 * @param name the dotted key without the indexes of list items, or the whole name of the variable
 * @param place the file and line, or whatever else has set the value
 */
record WrittenKey(String name, String text, String place, boolean isVariable) {
    private static final Pattern POSITION = Pattern.compile("\\.\\d+(?=\\.|$)");

    /** Returns the name of the environment variable for a key. */
    static String variable(String prefix, String key) {
        return prefix + "_" + key.toUpperCase(Locale.ROOT).replace('.', '_');
    }

    static String withoutPositions(String key) {
        return POSITION.matcher(key).replaceAll("");
    }

    /**
     * Returns {@code key} spelt in the same style as this written key: as an environment variable's name, or as a
     * dotted key.
     */
    String spell(String prefix, String key) {
        return isVariable ? variable(prefix, key) : key;
    }

    /**
     * Returns true if this written key sets {@code key}, in which one {@code *} may stand for any names. Letter case
     * matters only for variables.
     */
    boolean sets(String prefix, String key) {
        String wanted = isVariable ? variable(prefix, key) : key.toLowerCase(Locale.ROOT);
        String own = isVariable ? name : name.toLowerCase(Locale.ROOT);
        int star = wanted.indexOf('*');
        return star < 0
                ? own.equals(wanted)
                : own.length() >= wanted.length() - 1
                        && own.startsWith(wanted.substring(0, star))
                        && own.endsWith(wanted.substring(star + 1));
    }

    String describe() {
        return isVariable ? "The variable " + name : name + " (" + place + ")";
    }
}
