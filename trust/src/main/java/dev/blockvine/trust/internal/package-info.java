/**
 * Decides who may do what on a channel, and whether a block is genuine. Start with {@code
 * ChannelConfig} and {@code ChainTip}. Its classes are immutable or thread-safe, except for {@code
 * VerifiedSigners} and {@code SignatureSlot}, which are created anew for each check.
 */
@NullMarked
package dev.blockvine.trust.internal;

import org.jspecify.annotations.NullMarked;
