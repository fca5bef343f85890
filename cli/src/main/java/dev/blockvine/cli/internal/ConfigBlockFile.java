package dev.blockvine.cli.internal;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.files.KeyFiles;
import dev.blockvine.trust.internal.msp.Trust;
import java.nio.file.Path;

/** A config block that the operator gives, and vouches for. */
final class ConfigBlockFile {
    private ConfigBlockFile() {}

    /** @param purpose names the file in errors */
    static ChannelConfig read(Path file, String purpose, Trust trust) {
        try {
            return ChainTip.ofTrusted(LedgerBlock.parse(KeyFiles.read(file, purpose)), trust)
                    .config();
        } catch (InvalidDataException e) {
            throw new SetupException(
                    "Cannot use " + file + ": " + e.reason(),
                    "Give a config block, as \"peer channel fetch config\" writes it");
        }
    }
}
