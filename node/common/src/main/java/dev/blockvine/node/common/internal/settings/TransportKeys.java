package dev.blockvine.node.common.internal.settings;

import static java.time.Duration.ofSeconds;

import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.live.Keepalives;
import dev.blockvine.trust.internal.files.YamlFile;
import java.time.Duration;

/** Reads Fabric's settings for how connections are made and kept. */
public final class TransportKeys {
    /** The shortest interval between keepalive pings. gRPC uses this interval if it is given a shorter one. */
    private static final Duration LEAST_INTERVAL = ofSeconds(10);

    private TransportKeys() {}

    public static Keepalives ofPeer(Settings settings) {
        Keepalives usual = Keepalives.DEFAULT;
        return new Keepalives(
                ping(settings, "peer.keepalive.interval", "peer.keepalive.timeout", usual.serving()),
                ping(settings, "peer.keepalive.client.interval", "peer.keepalive.client.timeout", usual.toPeers()),
                ping(
                        settings,
                        "peer.keepalive.deliveryClient.interval",
                        "peer.keepalive.deliveryClient.timeout",
                        usual.toOrderers()),
                permitted(settings, "peer.keepalive.minInterval"));
    }

    /**
     * Reads an orderer's keepalives. The connections that it dials get the defaults, as Fabric has no setting for them.
     */
    public static Keepalives ofOrderer(Settings settings) {
        Keepalives usual = Keepalives.DEFAULT;
        return new Keepalives(
                ping(settings, "General.Keepalive.ServerInterval", "General.Keepalive.ServerTimeout", usual.serving()),
                usual.toPeers(),
                usual.toOrderers(),
                permitted(settings, "General.Keepalive.ServerMinInterval"));
    }

    /** Reads an address to listen on. As in Go, an address without a host stands for all of the machine's addresses. */
    public static Endpoint listenAddress(YamlFile.Value address) {
        return Settings.endpoint(
                address.text().startsWith(":")
                        ? new YamlFile.Value(address.key(), "0.0.0.0" + address.text(), address.origin())
                        : address);
    }

    private static Keepalives.Ping ping(
            Settings settings, String intervalKey, String timeoutKey, Keepalives.Ping usual) {
        return new Keepalives.Ping(
                Durations.max(LEAST_INTERVAL, settings.durationOrIgnore(intervalKey, usual.interval())),
                settings.durationOrIgnore(timeoutKey, usual.timeout()));
    }

    /**
     * Reads the shortest interval at which clients may ping. A value above Blockvine's default is ignored. Fabric's
     * sample files say 60 s, and enforcing that would disconnect Fabric's own Gateway, which pings more often.
     */
    private static Duration permitted(Settings settings, String key) {
        Duration usual = Keepalives.DEFAULT.permitted();
        return Durations.min(usual, settings.durationOrIgnore(key, usual));
    }
}
