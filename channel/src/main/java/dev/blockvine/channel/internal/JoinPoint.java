package dev.blockvine.channel.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.trust.internal.ChannelConfig;

/**
 * The config block with which an operator has joined an orderer to a channel. Until the orderer has reached that block,
 * it does nothing on the channel but fetch blocks.
 */
public record JoinPoint(long number, ByteString hash, ChannelConfig config) {}
