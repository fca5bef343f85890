package dev.blockvine.node.common.internal.settings;

import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.files.YamlFile;
import dev.blockvine.trust.internal.files.YamlFile.Value;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;

/**
 * Checks the names of the settings in the section {@code blockvine} against {@code known}, the list of Blockvine's own
 * settings, which the caller supplies. An unknown setting in this section is an error, which suggests what may have
 * been meant. Unknown settings in Fabric's sections are not checked here.
 */
record OwnKeys(List<String> known) {
    private static final String SECTION = "blockvine";
    private static final int MAX_TYPOS = 3;
    private static final int MAX_TYPOS_IN_SECTION = 2;

    void check(YamlFile yaml) {
        for (Value value : yaml.all()) {
            String key = lower(value.key()).replaceFirst("(\\.routes)(\\.\\d+)?\\.(from|to)$|\\.\\d+$", "$1");
            boolean isEmptySection = value.text().isEmpty()
                    && known.stream().anyMatch(name -> lower(name).startsWith(key + "."));
            if (isMeantForUs(key) && !isEmptySection && known.stream().noneMatch(key::equalsIgnoreCase)) {
                throw new SetupException(
                        value.key() + " (" + value.origin() + ") is not a setting",
                        remedy(key, UnaryOperator.identity()));
            }
        }
    }

    /**
     * Throws if an environment variable is named like a setting of the section {@code blockvine}, but matches no known
     * setting.
     *
     * @param variable returns the name of the environment variable for a setting's key
     */
    void check(Set<String> environment, UnaryOperator<String> variable) {
        for (String name : new TreeSet<>(environment)) {
            if (name.startsWith(variable.apply(SECTION) + "_")
                    && known.stream().map(variable).noneMatch(name::equals)) {
                throw new SetupException("The variable " + name + " is not a setting", remedy(name, variable));
            }
        }
    }

    /**
     * Returns true if a key is in Blockvine's section, even if the section's name is misspelt or the section is wrongly
     * indented under {@code peer} or {@code General}. A section such as {@code x-blockvine} does not count, as it holds
     * YAML anchors.
     */
    private static boolean isMeantForUs(String key) {
        String section = key.replaceFirst("^(peer|general)\\.", "").split("\\.", 2)[0];
        return section.startsWith("b") && editDistance(section, SECTION) <= MAX_TYPOS_IN_SECTION;
    }

    private String remedy(String written, UnaryOperator<String> spelling) {
        List<String> names = known.stream().map(spelling).toList();
        return closest(lower(written), names)
                .map(name -> "You may mean " + name)
                .orElse("Blockvine's own are " + String.join(", ", names));
    }

    /**
     * Returns the known name that is nearest to {@code written}, if it is at most {@link #MAX_TYPOS} edits away.
     * Failing that, returns the known name that ends in the same word as {@code written}, if exactly one does.
     */
    private static Optional<String> closest(String written, List<String> names) {
        List<String> misplaced = names.stream()
                .filter(name -> lastWord(lower(name)).equals(lastWord(written)))
                .toList();
        return names.stream()
                .filter(name -> editDistance(written, lower(name)) <= MAX_TYPOS)
                .min(Comparator.comparingInt(name -> editDistance(written, lower(name))))
                .or(() -> misplaced.size() == 1 ? Optional.of(misplaced.get(0)) : Optional.empty());
    }

    private static String lastWord(String name) {
        return name.substring(Math.max(name.lastIndexOf('.'), name.lastIndexOf('_')) + 1);
    }

    /**
     * Returns how many characters have to be added, dropped or replaced to turn one text into the other (Levenshtein
     * distance).
     */
    private static int editDistance(String written, String name) {
        int[] row = IntStream.rangeClosed(0, name.length()).toArray();
        for (int i = 0; i < written.length(); i++) {
            int diagonal = row[0];
            row[0] = i + 1;
            for (int j = 1; j < row.length; j++) {
                int replaced = diagonal + (written.charAt(i) == name.charAt(j - 1) ? 0 : 1);
                diagonal = row[j];
                row[j] = Math.min(replaced, 1 + Math.min(row[j], row[j - 1]));
            }
        }
        return row[name.length()];
    }

    private static String lower(String text) {
        return text.toLowerCase(Locale.ROOT);
    }
}
