package dev.blockvine.node.common.internal.settings;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.files.KeyFiles;
import dev.blockvine.trust.internal.msp.Trust;
import java.nio.file.Path;

/**
 * A config block from a file that the operator has named. The block is trusted because the operator chose it, so its
 * signatures are not checked.
 */
public record ConfigBlockFile(LedgerBlock block, ChannelConfig config) {
    /** @param verb what the block is read for, such as "join", for use in error messages */
    public static ConfigBlockFile read(Path file, String verb, Trust trust) {
        try {
            LedgerBlock block = LedgerBlock.parse(KeyFiles.read(file, "the block to " + verb));
            return new ConfigBlockFile(block, ChainTip.ofTrusted(block, trust).config());
        } catch (InvalidDataException e) {
            throw new SetupException(
                    "Cannot " + verb + " " + file + ": " + e.reason(),
                    "Give block 0 of the channel or a later config block, as \"peer channel fetch config\" writes it");
        }
    }
}
