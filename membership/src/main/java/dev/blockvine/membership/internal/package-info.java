/**
 * Who is alive ({@code Discovery}) and who is on each channel ({@code ChannelMembership}), by Fabric's alive and
 * StateInfo messages. Confined to the node's event loop.
 */
@NullMarked
package dev.blockvine.membership.internal;

import org.jspecify.annotations.NullMarked;
