package dev.blockvine.cli.internal.check;

import dev.blockvine.node.internal.BesideFabric;
import dev.blockvine.node.internal.settings.NodeOutline;
import dev.blockvine.node.internal.settings.NodeOutline.Address;
import dev.blockvine.node.internal.settings.PeerFile;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.msp.Identity;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.hyperledger.fabric.protos.common.Consenter;

/** The addresses at which others dial a node: a peer's from its settings, an orderer's from its channels. */
final class OwnAddresses {
    static final String BOOTSTRAP = "peer.gossip.bootstrap";

    private final NodeOutline node;
    private final List<Address> dialled;

    OwnAddresses(NodeOutline node, NodeKeys keys, List<ChannelConfig> channels, Findings findings) {
        this.node = node;
        this.dialled = new ArrayList<>(node.advertised());
        if (node.isPeer()) {
            return;
        }
        for (ChannelConfig config : channels) {
            try {
                addListed(config, keys);
            } catch (InvalidDataException e) {
                findings.skip("the consenters of channel " + config.channel() + ", as " + e.reason());
            }
        }
    }

    /** What stands for a setting where the address is a channel's. */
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
            peer.settings().fabric().routes().values().forEach(to -> all.add(new Address(BesideFabric.ROUTES, to)));
        }
        String setting = node.serverPair().orElseThrow().certificate();
        for (Address address : all) {
            String host = address.endpoint().host();
            if (!Certificates.names(certificate, host)) {
                findings.error(
                        address.setting(),
                        "Others dial this node at that host, but its TLS certificate (" + setting + ") "
                                + Certificates.lacks(certificate, host),
                        "Use a host that it names, or have it issued again with " + host
                                + " among its subject alternative names");
            }
        }
    }

    private boolean isListenedOn(Endpoint endpoint) {
        Endpoint local = node.local();
        return endpoint.equals(local)
                || (local.host().equals("127.0.0.1") && endpoint.equals(new Endpoint("localhost", local.port())));
    }

    private void addListed(ChannelConfig config, NodeKeys keys) throws InvalidDataException {
        List<Endpoint> own = new ArrayList<>();
        config.ordering().addresses().stream()
                .map(OrderingConfig.Address::endpoint)
                .filter(this::isListenedOn)
                .forEach(own::add);
        for (Consenter consenter : config.ordering().consenters()) {
            Identity listed = config.trust().identity(OrderingConfig.identityOf(consenter));
            if (keys.identity().filter(listed::isSameAs).isPresent()) {
                Endpoint.of(consenter.getHost(), consenter.getPort()).ifPresent(own::add);
            }
        }
        if (config.ordering().consensus().getType().equals(RaftConfig.TYPE)) {
            RaftConfig.of(config).members().stream()
                    .filter(member -> keys.tlsCertificate().equals(Optional.of(member.server())))
                    .forEach(member -> own.add(member.address()));
        }
        own.stream().distinct().forEach(endpoint -> dialled.add(new Address(orderersOf(config), endpoint)));
    }
}
