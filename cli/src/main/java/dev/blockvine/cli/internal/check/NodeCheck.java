package dev.blockvine.cli.internal.check;

import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.common.internal.settings.SettingsReview;
import dev.blockvine.node.server.internal.SettingsOutline;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.update.RaftRules;
import java.time.Clock;
import java.time.Duration;
import java.util.List;
import java.util.Optional;

/**
 * Looks for the usual mistakes in a node's settings. It checks the node's private keys and certificates, then compares
 * the settings with the node's channels, and then tries the network.
 */
public final class NodeCheck {
    private NodeCheck() {}

    /**
     * @param given channels to check against, besides those in the node's data folder
     * @param timeout the timeout for each step of a dial, or empty to stay off the network
     */
    public static Findings of(NodeFile file, List<ChannelConfig> given, Clock clock, Optional<Duration> timeout) {
        Findings findings = new Findings();
        SettingsReview.of(file).forEach(warning -> findings.warn(warning.setting(), warning.cause(), warning.fix()));
        SettingsOutline node = new SettingsOutline(file);
        Trust trust = file.trust();
        NodeKeys keys = NodeKeys.check(node, trust, clock.instant(), findings);

        List<ChannelConfig> channels = KnownChannels.of(node, given, trust, findings);
        if (channels.isEmpty()) {
            findings.skip("the MSP ID and the orderers, as no channel is known; give its config block with --join");
        }
        for (ChannelConfig config : channels) {
            config.warnings()
                    .forEach(warning -> findings.warn(
                            "channel " + config.channel(), warning, "Ask the channel's admins for that update"));
            RaftRules.refusedCertificates(config, clock.instant())
                    .forEach(warning -> findings.warn(
                            "channel " + config.channel(),
                            warning,
                            "List a new certificate with blockvine channel update-consenter, one consenter at a time"));
        }
        keys.identity().ifPresent(own -> channels.forEach(config -> MspCheck.check(node, own, config, findings)));

        OwnAddresses own = new OwnAddresses(node, keys, channels, findings);
        keys.tlsCertificate().ifPresent(certificate -> own.checkNamedBy(certificate, findings));
        own.checkBootstrap(findings);

        if (timeout.isEmpty()) {
            findings.skip("other nodes and their clocks, because of --offline");
            return findings;
        }
        try (EndpointChecks endpoints = new EndpointChecks(node, keys, channels, trust, clock, timeout.get())) {
            new NetworkCheck(node, own, endpoints, timeout.get()).run(channels, findings);
        }
        return findings;
    }
}
