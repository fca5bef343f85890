package dev.blockvine.channel.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.trust.internal.ChannelConfig;

/**
 * The number, hash and configuration of the config block that an operator gave an orderer in order to join a channel.
 * Until the orderer's ledger has reached that block, the orderer only fetches blocks on the channel.
 */
public record JoinPoint(long number, ByteString hash, ChannelConfig config) {}
