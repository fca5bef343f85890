/**
 * The library's public interfaces, over a {@code PeerNode} on a live runtime. These classes are the border between users' threads
 * and the loop: no code of a user runs on the loop, and the loop waits for none.
 */
@NullMarked
package dev.blockvine.node.internal.embedded;

import org.jspecify.annotations.NullMarked;
