/**
 * Writes a network into a folder on this machine, reads it back, and runs its nodes as processes. Read {@code
 * NetworkWriter} first, and then {@code NodeProcesses}. Everything runs on the caller's thread, and may block it.
 */
@NullMarked
package dev.blockvine.localnet.internal;

import org.jspecify.annotations.NullMarked;
