package dev.blockvine.node.internal;

import dev.blockvine.runtime.internal.Endpoint;
import java.time.Duration;

/** Everything that shapes an orderer but its keys. */
public record OrdererSettings(String name, Endpoint listen, StorageSettings storage, Duration timeWindow) {}
