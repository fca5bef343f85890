/**
 * The checks of {@code blockvine check}. Read {@link dev.blockvine.cli.internal.check.NodeCheck} first. The checks run
 * on the caller's thread, except for the dials, which run in parallel on a pool. Nothing here writes a file, takes a
 * lock or opens a gossip link.
 */
@NullMarked
package dev.blockvine.cli.internal.check;

import org.jspecify.annotations.NullMarked;
