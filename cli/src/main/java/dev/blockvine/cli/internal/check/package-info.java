/**
 * What {@code blockvine check} looks for. Read {@link dev.blockvine.cli.internal.check.NodeCheck} first. It runs on the
 * caller's thread, but for the dials, which run side by side. Nothing here writes a file, takes a lock or opens a gossip link.
 */
@NullMarked
package dev.blockvine.cli.internal.check;

import org.jspecify.annotations.NullMarked;
