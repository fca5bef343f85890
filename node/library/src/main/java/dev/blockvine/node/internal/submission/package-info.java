/**
 * Sends an embedded node's own transactions to the orderers, and finds them in the channel's blocks. Read {@code
 * Submissions} first. This package runs on the event loop.
 */
@NullMarked
package dev.blockvine.node.internal.submission;

import org.jspecify.annotations.NullMarked;
