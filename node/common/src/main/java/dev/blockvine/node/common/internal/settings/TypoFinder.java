package dev.blockvine.node.common.internal.settings;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * Finds the settings that the operator has written whose keys are unknown, but are one typo away from a known key. A
 * typo is a misspelling, or a key at the wrong level. A key's <em>names</em> are the parts between its dots.
 */
final class TypoFinder {
    private static final int MAX_WARNINGS = 50;
    private static final Pattern SEPARATOR = Pattern.compile("[-_. ]");
    private static final Pattern SEVERAL_WORDS = Pattern.compile("[a-z][A-Z]|[A-Z]{2}[a-z]");

    private final String prefix;
    private final Set<String> keys;
    private final Set<String> variables;
    private final List<String> openSections;
    private final List<KnownKey> knownKeys;
    private final Set<String> topSections;

    /** A written key, and the known key that it probably stands for. */
    record Typo(WrittenKey written, String meant) {}

    /**
     * A known key. {@code names} holds the parts between its dots in lower case, and {@code letters} holds the whole
     * key in lower case without separators.
     */
    private record KnownKey(String key, List<String> names, String letters) {
        /**
         * Returns true if the key's last name has several words. A name such as {@code clientAuthRequired} says what it
         * sets wherever it stands, whereas {@code enabled} does not.
         */
        boolean isDistinctive() {
            return SEVERAL_WORDS
                    .matcher(key.substring(key.lastIndexOf('.') + 1))
                    .find();
        }
    }

    /**
     * @param prefix the prefix of the node's environment variables
     * @param known the known keys. If several are equally near to a written key, the first in this list is suggested
     */
    TypoFinder(String prefix, List<String> known) {
        this.prefix = prefix;
        this.keys = known.stream().map(key -> key.toLowerCase(Locale.ROOT)).collect(Collectors.toSet());
        this.variables =
                known.stream().map(key -> WrittenKey.variable(prefix, key)).collect(Collectors.toSet());
        this.openSections = known.stream().filter(key -> key.contains("*")).toList();
        this.knownKeys = known.stream()
                .filter(key -> !key.contains("*"))
                .map(key -> new KnownKey(key, names(key), letters(key)))
                .toList();
        this.topSections = knownKeys.stream().map(key -> key.names.get(0)).collect(Collectors.toSet());
    }

    List<Typo> among(List<WrittenKey> written) {
        return written.stream()
                .filter(key -> !isKnown(key))
                .flatMap(key -> meantBy(key).map(meant -> new Typo(key, meant)).stream())
                .toList();
    }

    /** Returns the warnings for the typos. All keys of a section that is misspelt or misplaced share one warning. */
    List<SettingWarning> warnings(List<WrittenKey> written) {
        Map<String, List<Typo>> byMistake = new LinkedHashMap<>();
        among(written)
                .forEach(typo -> byMistake
                        .computeIfAbsent(mistake(typo), first -> new ArrayList<>())
                        .add(typo));
        return byMistake.values().stream()
                .limit(MAX_WARNINGS)
                .map(this::warning)
                .toList();
    }

    private SettingWarning warning(List<Typo> alike) {
        WrittenKey first = alike.get(0).written;
        long others = alike.stream().map(typo -> typo.written.name()).distinct().count() - 1;
        return new SettingWarning(
                first.name(),
                first.describe() + " is not a setting and has no effect"
                        + (others == 0 ? "" : ", like " + others + " more with the same slip"),
                "You may mean " + first.spell(prefix, alike.get(0).meant));
    }

    /**
     * Returns a text by which typos are grouped, so that one misspelt section gives one warning. The text is the
     * written key and the intended key, without the trailing names that they have in common. If the keys differ in
     * depth, one of those names is kept. For an environment variable, the text is the variable's name.
     */
    private static String mistake(Typo typo) {
        if (typo.written.isVariable()) {
            return typo.written.name();
        }
        List<String> written = names(typo.written.name());
        List<String> meant = names(typo.meant);
        int alike = commonEnd(written, meant);
        int dropped = written.size() == meant.size() ? alike : Math.max(0, alike - 1);
        return written.subList(0, written.size() - dropped) + " " + meant.subList(0, meant.size() - dropped);
    }

    boolean isKnown(WrittenKey written) {
        return (written.isVariable()
                        ? variables.contains(written.name())
                        : keys.contains(written.name().toLowerCase(Locale.ROOT)))
                || openSections.stream().anyMatch(key -> written.sets(prefix, key));
    }

    private Optional<String> meantBy(WrittenKey written) {
        String letters = letters(written.name());
        String start = written.isVariable() ? letters(prefix) : "";
        Optional<KnownKey> misspelt = knownKeys.stream()
                .filter(key -> isWithinOneTypo(letters, start + key.letters))
                .min(Comparator.comparing(key -> !letters.equals(start + key.letters)));
        if (misspelt.isPresent() || (written.isVariable() && !written.name().startsWith(prefix + "_"))) {
            return misspelt.map(KnownKey::key);
        }
        List<String> names = names(
                written.isVariable()
                        ? written.name().substring(prefix.length() + 1).replace('_', '.')
                        : written.name());
        return knownKeys.stream()
                .filter(key -> isMisplaced(names, key))
                .min(Comparator.comparingInt(
                                (KnownKey key) -> -commonStart(names, key.names) - commonEnd(names, key.names))
                        .thenComparingInt(key -> -commonStart(names, key.names))
                        .thenComparingInt(key -> Math.abs(names.size() - key.names.size())))
                .map(KnownKey::key);
    }

    /**
     * Returns true if the written key is probably the known {@code key} at the wrong level. The test is stricter under
     * a top-level section that Fabric does not have, since that section may be another tool's or hold YAML anchors.
     * There, the written key must equal the known key with exactly one section left out.
     */
    private boolean isMisplaced(List<String> written, KnownKey key) {
        if (commonEnd(written, key.names) == 0) {
            return false;
        }
        boolean isInFabricsPart = written.size() == 1 || topSections.contains(written.get(0));
        return lacksOneSection(written, key.names)
                || (isInFabricsPart && (key.isDistinctive() || lacksOneSection(key.names, written)));
    }

    private static boolean lacksOneSection(List<String> shorter, List<String> longer) {
        return shorter.size() + 1 == longer.size()
                && commonStart(shorter, longer) + commonEnd(shorter, longer) >= shorter.size();
    }

    private static int commonStart(List<String> a, List<String> b) {
        return (int) IntStream.range(0, Math.min(a.size(), b.size()))
                .takeWhile(i -> a.get(i).equals(b.get(i)))
                .count();
    }

    private static int commonEnd(List<String> a, List<String> b) {
        return (int) IntStream.rangeClosed(1, Math.min(a.size(), b.size()))
                .takeWhile(i -> a.get(a.size() - i).equals(b.get(b.size() - i)))
                .count();
    }

    /**
     * Returns true if the texts differ at most in one letter that is missing, added or changed, or in two adjacent
     * letters that are swapped.
     */
    private static boolean isWithinOneTypo(String a, String b) {
        if (a.length() < b.length()) {
            return isWithinOneTypo(b, a);
        }
        if (a.length() > b.length() + 1) {
            return false;
        }
        int at = Arrays.mismatch(a.toCharArray(), b.toCharArray());
        if (at < 0) {
            return true;
        }
        if (a.length() > b.length()) {
            return a.endsWith(b.substring(at));
        }
        return a.endsWith(b.substring(at + 1))
                || (a.charAt(at) == b.charAt(at + 1)
                        && a.charAt(at + 1) == b.charAt(at)
                        && a.endsWith(b.substring(at + 2)));
    }

    private static List<String> names(String key) {
        return List.of(key.toLowerCase(Locale.ROOT).split("\\.", -1));
    }

    /** Returns the key in lower case and without separators, so that {@code client_auth_required} is found too. */
    private static String letters(String key) {
        return SEPARATOR.matcher(key.toLowerCase(Locale.ROOT)).replaceAll("");
    }
}
