/**
 * Helps benchmarks and integration tests to run networks of real processes. {@code FabricNet} drives a network of
 * Fabric's own nodes, and {@code YamlEdit} changes a node's settings file. Both work on the calling thread.
 */
@NullMarked
package dev.blockvine.scenarios.internal.processes;

import org.jspecify.annotations.NullMarked;
