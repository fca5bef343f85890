package dev.blockvine.channel.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.trust.internal.ChannelConfig;

/** The config block that an operator has joined an orderer with. The orderer only fetches blocks until it has that one. */
public record JoinPoint(long number, ByteString hash, ChannelConfig config) {}
