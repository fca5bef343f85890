package dev.blockvine.cli.internal;

import dev.blockvine.ordering.internal.SoloEngine;
import dev.blockvine.runtime.internal.SetupException;
import picocli.CommandLine.Option;

/** The choice of ordering engine for a new network. */
final class ConsensusOption {
    @Option(names = "--consensus", paramLabel = "TYPE", description = "The ordering engine: solo (default).")
    private String type = SoloEngine.CONSENSUS_TYPE;

    String type() {
        if (!type.equalsIgnoreCase(SoloEngine.CONSENSUS_TYPE)) {
            throw new SetupException("There is no ordering engine \"" + type + "\"", "Use --consensus solo");
        }
        return SoloEngine.CONSENSUS_TYPE;
    }
}
