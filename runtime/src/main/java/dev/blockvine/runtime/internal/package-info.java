/**
 * Everything that protocol code may touch of the world. Start with {@code NodeRuntime}. The {@code live} package
 * implements it with threads, gRPC and files, and the simulator implements it from a seed. Unless a type says
 * otherwise, it is used only on its node's event loop.
 */
@NullMarked
package dev.blockvine.runtime.internal;

import org.jspecify.annotations.NullMarked;
