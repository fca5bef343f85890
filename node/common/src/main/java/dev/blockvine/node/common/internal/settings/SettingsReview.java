package dev.blockvine.node.common.internal.settings;

import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.files.MspFolder;
import java.util.List;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/**
 * Finds the settings of a node that have no effect although the operator probably expects one: typos, values that
 * cannot be used, and each {@link IgnoredSetting}. It only warns, and never refuses a file.
 */
public final class SettingsReview {
    private SettingsReview() {}

    /**
     * Returns the warnings for a file. To learn which settings the node uses, this method reads them as a starting node
     * would. It therefore also reads the private keys and certificates that the settings name.
     */
    public static List<SettingWarning> of(NodeFile file) {
        file.lazySections().forEach(section -> read(file, section.getKey(), section.getValue()));
        Settings settings = file.settings;
        List<WrittenKey> written = settings.written();
        TypoFinder typos = settings.typos();
        List<WrittenKey> known = written.stream().filter(typos::isKnown).toList();
        return Stream.of(
                        typos.warnings(written).stream(),
                        settings.ignored().stream(),
                        file.ignoredSettings().stream().flatMap(rule -> rule.check(settings, known).stream()),
                        mspWarnings(file).stream())
                .flatMap(Function.identity())
                .toList();
    }

    private static List<SettingWarning> mspWarnings(NodeFile file) {
        try {
            MspFolder folder = new MspFolder(file.mspFolder(), file.mspFolderKey());
            folder.signer(file.mspId(), unused -> UnaryOperator.identity(), file.trust());
            return folder.warnings().stream()
                    .map(warning -> new SettingWarning(file.mspFolderKey(), warning.cause(), warning.fix()))
                    .toList();
        } catch (SetupException reportedByWhoeverNeedsIt) {
            return List.of();
        }
    }

    /** Runs the reader of a section that the node itself reads only on demand. */
    private static void read(NodeFile file, String section, Runnable reader) {
        try {
            reader.run();
        } catch (SetupException reportedByWhoeverNeedsIt) {
            // The reader stopped at a wrong value, and never reached the section's remaining settings. Mark them all as
            // read, so that they are not reported as ignored.
            file.settings.markRead(section + ".*");
        }
    }
}
