/**
 * Runs chaos scenarios. Read {@code ScenarioRun} first, and then {@code RunningCluster}, which drives a simulated or
 * real {@code ClusterBackend} while a {@code DeliverChecker} checks each node's blocks. Everything runs on the
 * scenario's thread, except the client's streams.
 */
@NullMarked
package dev.blockvine.testkit.internal.chaos;

import org.jspecify.annotations.NullMarked;
