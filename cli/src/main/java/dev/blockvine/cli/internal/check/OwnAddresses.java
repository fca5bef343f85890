package dev.blockvine.cli.internal.check;

import dev.blockvine.node.peer.internal.settings.PeerFile;
import dev.blockvine.node.peer.internal.sidecar.SidecarSettings;
import dev.blockvine.node.server.internal.SettingsOutline;
import dev.blockvine.node.server.internal.SettingsOutline.Address;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.live.HostNames;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConsenterKeys;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.msp.Identity;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Consenter;

/**
 * The addresses at which other nodes dial a node. A peer's addresses come from its settings, and an orderer's come from
 * its channels' configurations.
 */
final class OwnAddresses {
    static final String BOOTSTRAP = "peer.gossip.bootstrap";

    private final SettingsOutline node;
    private final List<Address> dialled;
    /** Those of the {@link #dialled} addresses that lead to a cluster listener with a certificate of its own. */
    private final List<Address> ofCluster = new ArrayList<>();

    OwnAddresses(SettingsOutline node, NodeKeys keys, List<ChannelConfig> channels, Findings findings) {
        this.node = node;
        this.dialled = new ArrayList<>(node.advertised());
        if (node.isPeer()) {
            return;
        }
        for (ChannelConfig config : channels) {
            try {
                addListed(config, keys, findings);
            } catch (InvalidDataException e) {
                findings.skip("the consenters of channel " + config.channel() + ", as " + e.reason());
            }
        }
    }

    /**
     * Returns the text that a finding shows in place of a setting's name, when the address comes from a channel's
     * configuration.
     */
    static String orderersOf(ChannelConfig config) {
        return "orderers of channel " + config.channel();
    }

    List<Address> dialled() {
        return dialled;
    }

    boolean contains(Endpoint endpoint) {
        return isListenedOn(endpoint)
                || dialled.stream().anyMatch(address -> address.endpoint().equals(endpoint));
    }

    List<Endpoint> bootstrap() {
        return node.file() instanceof PeerFile peer
                ? peer.settings().protocols().membership().bootstrap()
                : List.of();
    }

    void checkBootstrap(Findings findings) {
        if (!bootstrap().isEmpty() && bootstrap().stream().allMatch(this::contains)) {
            findings.warn(
                    BOOTSTRAP,
                    "It names only this node, which then finds colleagues only if they dial it or are anchor peers",
                    "List other peers of this organisation. The node's own address belongs in peer.address and"
                            + " peer.gossip.externalEndpoint");
        }
    }

    void checkNamedBy(X509Certificate certificate, Findings findings) {
        List<Address> all = new ArrayList<>(dialled);
        if (node.file() instanceof PeerFile peer) {
            peer.settings().fabric().routes().values().forEach(to -> all.add(new Address(SidecarSettings.ROUTES, to)));
        }
        String setting = node.serverPair().orElseThrow().certificate();
        all.removeAll(ofCluster);
        checkNames(certificate, setting, all, findings);
    }

    private static void checkNames(
            X509Certificate certificate, String setting, List<Address> addresses, Findings findings) {
        for (Address address : addresses) {
            String host = address.endpoint().host();
            if (!HostNames.names(certificate, host)) {
                findings.error(
                        address.setting(),
                        "Others dial this node at that host, but its TLS certificate (" + setting + ") "
                                + HostNames.lacks(certificate, host),
                        "Use a host that it names, or have it issued again with " + host
                                + " among its subject alternative names");
            }
        }
    }

    private boolean isListenedOn(Endpoint endpoint) {
        return leadsTo(endpoint, node.local());
    }

    private static boolean leadsTo(Endpoint endpoint, Endpoint local) {
        return endpoint.equals(local)
                || (local.host().equals("127.0.0.1") && endpoint.equals(new Endpoint("localhost", local.port())));
    }

    private void addListed(ChannelConfig config, NodeKeys keys, Findings findings) throws InvalidDataException {
        List<Endpoint> asConsenter = new ArrayList<>();
        for (Consenter consenter : config.ordering().consenters()) {
            Identity listed = config.trust().identity(OrderingConfig.identityOf(consenter));
            if (keys.identity()
                    .filter(own -> own.mspId().equals(listed.mspId())
                            && ConsenterKeys.areSame(own.certificate(), listed.certificate()))
                    .isPresent()) {
                Endpoint.of(consenter.getHost(), consenter.getPort()).ifPresent(asConsenter::add);
            }
        }
        if (config.ordering().consensus().getType().equals(RaftConfig.TYPE)) {
            raftEntry(config, keys, findings).ifPresent(asConsenter::add);
        }
        List<Address> own = Stream.concat(
                        config.ordering().addresses().stream()
                                .map(OrderingConfig.Address::endpoint)
                                .filter(this::isListenedOn),
                        asConsenter.stream())
                .distinct()
                .map(endpoint -> new Address(orderersOf(config), endpoint))
                .toList();
        dialled.addAll(own);
        keys.clusterCertificate().ifPresent(certificate -> {
            List<Address> apart = own.stream()
                    .filter(address -> !isListenedOn(address.endpoint()))
                    .toList();
            ofCluster.addAll(apart);
            checkNames(certificate, node.clusterServerPair().orElseThrow().certificate(), apart, findings);
        });
    }

    /**
     * Returns this node's address among the Raft consenters. It reports an entry that seems meant for this node but
     * does not match its certificates or port.
     */
    private Optional<Endpoint> raftEntry(ChannelConfig config, NodeKeys keys, Findings findings)
            throws InvalidDataException {
        Optional<X509Certificate> shown = keys.clusterCertificate().or(keys::tlsCertificate);
        if (shown.isEmpty()) {
            return Optional.empty();
        }
        List<RaftConfig.RaftConsenter> members = RaftConfig.of(config).members();
        Optional<RaftConfig.RaftConsenter> own =
                RaftConfig.holderOf(shown.get(), RaftConfig.RaftConsenter::server, members);
        String serverSetting =
                node.clusterServerPair().or(node::serverPair).orElseThrow().certificate();
        if (own.isEmpty()) {
            members.stream()
                    .filter(member -> isListenedOn(member.address())
                            || node.localCluster()
                                    .filter(local -> leadsTo(member.address(), local))
                                    .isPresent()
                            || keys.tlsCertificate()
                                    .filter(general -> ConsenterKeys.areSame(member.server(), general))
                                    .isPresent())
                    .forEach(member -> reportOtherKey(serverSetting, "server", member, config, findings));
            return Optional.empty();
        }
        if (keys.ableToDial()
                && keys.dialling()
                        .filter(tls -> !ConsenterKeys.areSame(
                                own.get().client(), tls.client().certificates().get(0)))
                        .isPresent()) {
            reportOtherKey("General.Cluster.ClientCertificate", "client", own.get(), config, findings);
        }
        if (keys.clusterCertificate().isPresent()
                && isListenedOn(own.get().address())
                && keys.tlsCertificate()
                        .filter(general -> ConsenterKeys.areSame(general, shown.get()))
                        .isEmpty()) {
            findings.error(
                    "General.Cluster.ListenPort",
                    "Channel " + config.channel() + " has the other consenters dial "
                            + own.get().address() + ", where this node does not show " + serverSetting,
                    "Have the cluster listener take that port, or change the consenter's port in the channel");
        }
        return Optional.of(own.get().address());
    }

    private static void reportOtherKey(
            String setting, String side, RaftConfig.RaftConsenter member, ChannelConfig config, Findings findings) {
        findings.error(
                setting,
                "Channel " + config.channel() + " lists the consenter " + member.address() + " with a " + side
                        + " certificate for another key than this node shows",
                "Set it to the certificate that the channel lists, or change the consenter in the channel");
    }
}
