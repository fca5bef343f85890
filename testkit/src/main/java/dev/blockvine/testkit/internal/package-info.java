/**
 * Holds the building blocks of the testkit's faults, and the settings of simulated nodes. {@code HostileWire} and
 * {@code Mangler} falsify messages in the simulator, on the calling thread. {@code TcpProxy} shapes real connections,
 * on its own threads. To see how a scenario runs, start with the {@code chaos} package.
 */
@NullMarked
package dev.blockvine.testkit.internal;

import org.jspecify.annotations.NullMarked;
