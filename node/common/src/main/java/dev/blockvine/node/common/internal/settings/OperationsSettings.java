package dev.blockvine.node.common.internal.settings;

import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.live.TlsSettings;
import org.jspecify.annotations.Nullable;

/**
 * The settings of the operations endpoint.
 *
 * @param key the key of the setting that holds its address
 * @param tls its TLS settings, or null for plain HTTP, which is served on loopback only
 */
public record OperationsSettings(
        String key, Endpoint listen, @Nullable TlsSettings tls) {}
