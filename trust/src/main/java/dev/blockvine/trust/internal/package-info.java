/**
 * Decides who may do what on a channel, and whether a block is genuine. Start with {@code ChannelConfig} and {@code
 * ChainTip}. Workers may use this package: apart from {@code VerifiedSigners} and {@code SignatureSlot}, which each
 * serve one check, its classes are immutable or thread-safe.
 */
@NullMarked
package dev.blockvine.trust.internal;

import org.jspecify.annotations.NullMarked;
