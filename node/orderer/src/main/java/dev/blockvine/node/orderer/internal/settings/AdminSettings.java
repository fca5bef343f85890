package dev.blockvine.node.orderer.internal.settings;

import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.live.TlsSettings;
import org.jspecify.annotations.Nullable;

/**
 * The settings of an orderer's admin endpoint.
 *
 * @param address the address at which a client on this machine reaches the endpoint
 * @param tls its TLS settings, or null for plain HTTP, which is allowed on loopback only
 */
public record AdminSettings(
        Endpoint listen, Endpoint address, @Nullable TlsSettings tls, long maxBodyBytes) {
    public static final String CHANNELS = "/participation/v1/channels";
    public static final String BLOCK_FIELD = "config-block";
}
