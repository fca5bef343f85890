package dev.blockvine.cli.internal.check;

import dev.blockvine.node.server.internal.SettingsOutline;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.Msp;
import dev.blockvine.trust.internal.msp.Trust;
import java.util.Map;
import java.util.Optional;

/** Checks that a channel knows a node under the MSP ID in the node's settings. */
final class MspCheck {
    private MspCheck() {}

    static void check(SettingsOutline node, Identity own, ChannelConfig config, Findings findings) {
        Map<String, Msp> orgs = node.isPeer() ? config.applicationOrgs() : config.ordererOrgs();
        Msp named = orgs.get(own.mspId());
        if (named != null && hasIssued(named, own, config.trust())) {
            checkValid(node, own, config, findings);
            return;
        }
        Optional<Msp> issuer = orgs.values().stream()
                .filter(msp -> hasIssued(msp, own, config.trust()))
                .findFirst();
        if (issuer.isPresent()) {
            findings.error(
                    node.mspIdSetting(),
                    "It is " + own.mspId() + ", but in channel " + config.channel()
                            + " this node's certificate belongs to "
                            + issuer.get().id(),
                    "Set it to " + issuer.get().id());
        } else if (named == null) {
            findings.error(
                    node.mspIdSetting(),
                    "It is " + own.mspId() + ", but the organisations of " + (node.isPeer() ? "peers" : "orderers")
                            + " in channel " + config.channel() + " are " + orgs.keySet(),
                    "Use an identity of one of them, or add this organisation to the channel");
        } else {
            checkValid(node, own, config, findings);
        }
    }

    /** Returns true if {@code msp} would accept the identity's certificate, whichever MSP ID the identity claims. */
    static boolean hasIssued(Msp msp, Identity identity, Trust trust) {
        try {
            msp.validate(trust.identity(Identity.serialize(msp.id(), identity.pem())));
            return true;
        } catch (InvalidDataException e) {
            return false;
        }
    }

    private static void checkValid(SettingsOutline node, Identity own, ChannelConfig config, Findings findings) {
        try {
            config.validate(own);
        } catch (InvalidDataException e) {
            findings.error(
                    node.mspFolderSetting(),
                    "Channel " + config.channel() + " refuses this node: " + e.reason(),
                    "Mend the MSP if the channel warns of it, enrol the node with a CA that the channel lists for "
                            + own.mspId() + ", or give a newer config block with --join");
        }
    }
}
