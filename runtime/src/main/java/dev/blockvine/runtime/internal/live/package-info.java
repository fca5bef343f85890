/** The runtime on real threads, gRPC and files. Start with {@code LiveRuntime}. */
@NullMarked
package dev.blockvine.runtime.internal.live;

import org.jspecify.annotations.NullMarked;
