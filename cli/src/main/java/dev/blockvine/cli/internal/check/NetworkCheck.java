package dev.blockvine.cli.internal.check;

import dev.blockvine.bridge.internal.OrdererFeed;
import dev.blockvine.node.peer.internal.settings.PeerFile;
import dev.blockvine.node.server.internal.SettingsOutline;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Consumer;

/** Checks, in parallel, every address that a node would dial and the addresses that it advertises. */
final class NetworkCheck {
    private static final int AT_ONCE = 16;

    private final SettingsOutline node;
    private final OwnAddresses own;
    private final EndpointChecks endpoints;
    private final Duration timeout;
    private final List<Consumer<Findings>> checks = new ArrayList<>();
    private final Set<Endpoint> peers = new HashSet<>();

    NetworkCheck(SettingsOutline node, OwnAddresses own, EndpointChecks endpoints, Duration timeout) {
        this.node = node;
        this.own = own;
        this.endpoints = endpoints;
        this.timeout = timeout;
    }

    void run(List<ChannelConfig> channels, Findings findings) {
        boolean running = isRunning(findings);
        if (!running) {
            findings.skip("whether the node is reached at its own addresses, as it is not running");
        }
        for (SettingsOutline.Address address : node.advertised()) {
            if (peers.add(address.endpoint())) {
                checks.add(running ? to -> endpoints.ownAddress(address, to) : to -> checkResolves(address, to));
            }
        }
        own.bootstrap().stream()
                .filter(this::isNewPeer)
                .forEach(peer -> checks.add(to -> endpoints.bootstrap(peer, to)));
        for (ChannelConfig config : channels) {
            addOrderers(config, running);
            addAnchors(config);
        }
        if (own.bootstrap().stream().allMatch(own::contains) && channels.isEmpty()) {
            findings.skip("the clock against other nodes, as none is known");
        }
        ExecutorService pool = Executors.newFixedThreadPool(AT_ONCE);
        try {
            List<CompletableFuture<Findings>> results = checks.stream()
                    .map(check -> CompletableFuture.supplyAsync(() -> findingsOf(check), pool))
                    .toList();
            results.forEach(result -> findings.addAll(result.join()));
        } finally {
            pool.shutdownNow();
        }
    }

    private static Findings findingsOf(Consumer<Findings> check) {
        Findings found = new Findings();
        check.accept(found);
        return found;
    }

    private boolean isNewPeer(Endpoint endpoint) {
        return !own.contains(endpoint) && peers.add(endpoint);
    }

    private void addOrderers(ChannelConfig config, boolean running) {
        OrdererFeed.Settings feed = node.file() instanceof PeerFile peer
                ? peer.settings().protocols().feed()
                : OrdererFeed.Settings.DEFAULT;
        for (OrderingConfig.Address listed : config.ordering().addresses()) {
            String setting = feed.overrides().containsKey(listed.endpoint())
                    ? "peer.deliveryclient.addressOverrides"
                    : OwnAddresses.orderersOf(config);
            if (running || !own.contains(listed.endpoint())) {
                checks.add(to -> endpoints.orderer(setting, config.channel(), feed.dialled(listed), to));
            }
        }
    }

    /**
     * Adds the checks of a channel's anchor peers. A peer without an external endpoint dials only its own
     * organisation's anchor peers.
     */
    private void addAnchors(ChannelConfig config) {
        if (node.file() instanceof PeerFile peer) {
            Optional<String> org = new Findings().attempt(node.mspIdSetting(), peer::mspId);
            config.anchors().stream()
                    .filter(anchor -> peer.settings().external() != null || org.equals(Optional.of(anchor.mspId())))
                    .filter(anchor -> isNewPeer(anchor.endpoint()))
                    .forEach(anchor -> checks.add(to -> endpoints.anchor(config, anchor, to)));
        }
    }

    /**
     * Returns true if something listens at the node's address. This method first checks that the address belongs to
     * this machine, by binding any free port on it. The node's own port is never bound, since the node may be about to
     * start.
     */
    private boolean isRunning(Findings findings) {
        SettingsOutline.Address listen = node.listen();
        try (Socket socket = new Socket()) {
            socket.bind(new InetSocketAddress(listen.endpoint().host(), 0));
        } catch (IOException e) {
            findings.error(
                    listen.setting(),
                    listen.endpoint().host() + " is no address of this machine",
                    "Give one that is, or 0.0.0.0 for all of them");
            return false;
        }
        return TcpProbe.obstacle(node.local(), timeout).isEmpty();
    }

    private static void checkResolves(SettingsOutline.Address address, Findings findings) {
        String host = address.endpoint().host();
        if (new InetSocketAddress(host, 0).isUnresolved()) {
            findings.warn(
                    address.setting(),
                    "The host " + host + " is unknown here",
                    "Write the address at which other nodes reach this one");
        }
    }
}
