/**
 * The interfaces through which protocol code reaches time, threads, network and disk, and small helpers on top of them.
 * Read {@code NodeRuntime} first. The {@code live} package implements the interfaces with threads, gRPC and files, and
 * the simulator implements them from a seed. Unless a type says otherwise, it is used only on its node's event loop.
 */
@NullMarked
package dev.blockvine.runtime.internal;

import org.jspecify.annotations.NullMarked;
