/**
 * Who may do what on a channel, and whether a block is genuine. Start with {@code ChannelConfig} and {@code ChainTip}.
 * Everything in this package but {@code Signers} is immutable or thread-safe, so that workers can use it.
 */
@NullMarked
package dev.blockvine.trust.internal;

import org.jspecify.annotations.NullMarked;
