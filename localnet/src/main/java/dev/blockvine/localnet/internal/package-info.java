/** A network in a folder on this machine: writing it, reading it, and running its nodes as processes. */
@NullMarked
package dev.blockvine.localnet.internal;

import org.jspecify.annotations.NullMarked;
