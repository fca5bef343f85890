package dev.blockvine.cli.internal.check;

import dev.blockvine.bridge.internal.DeliverReply;
import dev.blockvine.cli.internal.check.Findings.Severity;
import dev.blockvine.node.server.internal.SettingsOutline;
import dev.blockvine.node.server.internal.client.Prober;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig.Address;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.security.cert.X509Certificate;
import java.time.Clock;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Optional;
import javax.security.auth.x500.X500Principal;
import org.hyperledger.fabric.protos.common.Status;

/**
 * Dials one address, and checks what answers there. There is a method for each kind of address. Thread-safe, as long as
 * each call is given its own {@link Findings}.
 */
final class EndpointChecks implements AutoCloseable {
    private final SettingsOutline node;
    private final NodeKeys keys;
    private final List<ChannelConfig> channels;
    private final List<X509Certificate> authorities;
    private final Trust trust;
    private final Clock clock;
    private final Duration timeout;
    private final Prober prober;

    private interface Question<T> {
        T ask() throws IOException;
    }

    EndpointChecks(
            SettingsOutline node,
            NodeKeys keys,
            List<ChannelConfig> channels,
            Trust trust,
            Clock clock,
            Duration timeout) {
        this.node = node;
        this.keys = keys;
        this.channels = channels;
        this.authorities = ChannelConfig.tlsAuthoritiesOf(channels.stream());
        this.trust = trust;
        this.clock = clock;
        this.timeout = timeout;
        this.prober = new Prober(keys.tls().orElse(null), keys.transport(), trust, timeout);
    }

    /**
     * Checks that a running peer answers at an address that the peer advertises. Getting no answer is only a warning,
     * since many networks do not let a machine reach its own public address.
     */
    void ownAddress(SettingsOutline.Address own, Findings findings) {
        handshake(own.setting(), own.endpoint(), Severity.WARNING, findings)
                .filter(found -> keys.identity().isPresent()
                        && !subjectOf(found).equals(subjectOf(keys.identity().get())))
                .ifPresent(other -> findings.error(
                        own.setting(),
                        other + " answers at " + own.endpoint() + ", not this node",
                        "Write an address of this node's own. Other peers belong in " + OwnAddresses.BOOTSTRAP));
    }

    void bootstrap(Endpoint endpoint, Findings findings) {
        Optional<Identity> found = handshake(OwnAddresses.BOOTSTRAP, endpoint, Severity.ERROR, findings);
        if (found.isEmpty()) {
            return;
        }
        keys.signer().ifPresent(own -> checkOrgPeer(own, found.get(), endpoint, findings));
        Address address = new Address(endpoint, authorities);
        String channel = channels.isEmpty() ? "" : channels.get(0).channel();
        deliver(OwnAddresses.BOOTSTRAP, address, Methods.PEER_DELIVER, channel, findings)
                .ifPresent(status -> checkClock(status, endpoint, findings));
    }

    /**
     * Checks an anchor peer. Every finding is only a warning, since the address comes from the channel's configuration
     * and not from this node's settings, and one working anchor peer is enough.
     */
    void anchor(ChannelConfig config, ChannelConfig.Anchor anchor, Findings findings) {
        String setting = "anchor peers of " + anchor.mspId() + " in channel " + config.channel();
        handshake(setting, anchor.endpoint(), Severity.WARNING, findings)
                .filter(found -> !found.mspId().equals(anchor.mspId()))
                .ifPresent(other -> findings.warn(
                        setting,
                        other + " answers at " + anchor.endpoint(),
                        "Have " + anchor.mspId() + " correct them with: blockvine channel anchors"));
    }

    void orderer(String setting, String channel, Address address, Findings findings) {
        deliver(setting, address, Methods.ORDERER_DELIVER, channel, findings).ifPresent(status -> {
            checkClock(status, address.endpoint(), findings);
            String cause = address.endpoint() + " answers " + DeliverReply.explain(status);
            if (status == Status.FORBIDDEN) {
                findings.error(
                        setting,
                        cause,
                        "Check " + node.mspIdSetting() + " and " + node.mspFolderSetting()
                                + " against the channel's Readers policy");
            } else if (status != Status.SUCCESS && status != Status.BAD_REQUEST) {
                findings.warn(setting, cause, "See that this orderer has joined the channel, and read its log");
            }
        });
    }

    private void checkOrgPeer(SigningIdentity own, Identity found, Endpoint endpoint, Findings findings) {
        if (found.mspId().equals(own.mspId())) {
            return;
        }
        if (MspCheck.hasIssued(own.msp(), found, trust)) {
            findings.error(
                    node.mspIdSetting(),
                    "It is " + own.mspId() + ", but the bootstrap peer " + found + " at " + endpoint
                            + " has its certificate from the same CA",
                    "Give both the MSP ID that the channel has for their organisation");
        } else {
            findings.error(
                    OwnAddresses.BOOTSTRAP,
                    endpoint + " is " + found + ", a peer of another organisation",
                    "List only peers of " + own.mspId() + ". Others are found through the channel's anchor peers");
        }
    }

    /**
     * Reports a wrong clock if another node has answered BAD_REQUEST. No node tells its time. However, each node checks
     * a request's timestamp first, and gives that answer if the timestamp is too far from its own clock.
     */
    private void checkClock(Status status, Endpoint endpoint, Findings findings) {
        if (status == Status.BAD_REQUEST) {
            findings.error(
                    "clock",
                    endpoint + " refuses a request dated "
                            + clock.instant().truncatedTo(ChronoUnit.SECONDS)
                            + ", so its clock and this machine's differ by more than its time window (15m by default)",
                    "Set both clocks, for instance with NTP. If they agree, look for a proxy that ends TLS in between");
        }
    }

    private Optional<Identity> handshake(String setting, Endpoint endpoint, Severity severity, Findings findings) {
        Address address = new Address(endpoint, authorities);
        return ask(setting, address, severity, findings, keys.ableToDial(), () -> prober.claimedIdentityOf(address));
    }

    private Optional<Status> deliver(
            String setting, Address address, String method, String channel, Findings findings) {
        return ask(
                setting,
                address,
                Severity.ERROR,
                findings,
                keys.ableToDial() && keys.signer().isPresent(),
                () -> prober.deliver(address, method, keys.signer().orElseThrow(), channel, clock.instant()));
    }

    private <T> Optional<T> ask(
            String setting, Address address, Severity severity, Findings findings, boolean able, Question<T> question) {
        Optional<FailedDial> failed;
        if (able) {
            try {
                return Optional.of(question.ask());
            } catch (IOException e) {
                failed = Optional.of(FailedDial.explain(node, keys, address, e, clock.instant(), timeout));
            }
        } else {
            findings.skip("other nodes' organisations and clocks, which takes this node's keys");
            failed = FailedDial.unreachable(address.endpoint(), keys.transport().proxies(), timeout);
        }
        failed.ifPresent(why -> findings.add(severity, setting, why.cause(), why.fix()));
        return Optional.empty();
    }

    /**
     * Returns the subject of the identity's certificate. Identities are compared by subject and not by certificate,
     * since a running node may still use its certificate from before a renewal.
     */
    private static X500Principal subjectOf(Identity identity) {
        return identity.certificate().getSubjectX500Principal();
    }

    @Override
    public void close() {
        prober.close();
    }
}
