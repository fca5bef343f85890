package dev.blockvine.node.common.internal.settings;

import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.files.MspFolder;
import java.util.List;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/**
 * Finds what in a node's settings has no effect although it matters: slips, values that cannot be used, and Fabric's settings that are {@link IgnoredSetting}. It never
 * refuses a file.
 */
public final class SettingsReview {
    private SettingsReview() {}

    /** Reads the files of keys and certificates that the settings name, since that is how it learns which keys the node reads. */
    public static List<SettingWarning> of(NodeFile file) {
        file.lazySections().forEach(section -> read(file, section.getKey(), section.getValue()));
        Settings settings = file.settings;
        List<WrittenKey> written = settings.written();
        TypoFinder slips = settings.slips();
        List<WrittenKey> known = written.stream().filter(slips::isKnown).toList();
        return Stream.of(
                        slips.warnings(written).stream(),
                        settings.passedOver().stream(),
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

    /** Reads a part that the node reads only when it needs it. */
    private static void read(NodeFile file, String section, Runnable reader) {
        try {
            reader.run();
        } catch (SetupException reportedByWhoeverNeedsIt) {
            // The keys after the wrong one were not reached, which does not mean that they are passed over.
            file.settings.markRead(section + ".*");
        }
    }
}
