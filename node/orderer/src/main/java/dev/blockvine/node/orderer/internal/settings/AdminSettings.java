package dev.blockvine.node.orderer.internal.settings;

import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.live.TlsSettings;
import org.jspecify.annotations.Nullable;

/**
 * An orderer's admin endpoint.
 *
 * @param address where a client on this machine reaches it
 * @param tls null for plain HTTP, which is allowed on loopback only
 */
public record AdminSettings(
        Endpoint listen, Endpoint address, @Nullable TlsSettings tls, long maxBodyBytes) {
    public static final String CHANNELS = "/participation/v1/channels";
    public static final String BLOCK_FIELD = "config-block";
}
