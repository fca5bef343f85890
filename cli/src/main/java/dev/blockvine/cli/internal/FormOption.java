package dev.blockvine.cli.internal;

import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.Trust;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Option;

/** The option that says which channels use Fabric-X's block format, for commands that read no node's settings. */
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
