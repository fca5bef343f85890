package dev.blockvine.cli.internal;

import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.Trust;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Option;

/** The block forms, for a command that has no node's settings to take them from. */
final class FormOption {
    @Option(
            names = BlockForm.OPTION,
            paramLabel = "CHANNEL",
            split = ",",
            description = "A channel whose blocks are in Fabric-X's form. May be repeated.")
    private List<String> fabricXChannels = new ArrayList<>();

    Trust trust() {
        return new Trust(RealSignatures.fastest(), fabricXChannels);
    }
}
