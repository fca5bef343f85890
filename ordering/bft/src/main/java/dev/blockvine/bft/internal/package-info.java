/**
 * PBFT over a hash chain; docs/bft.md gives the protocol and why it is safe. {@code Pbft} routes, {@code Round} orders
 * within a view, {@code LeaderMonitor} decides when to leave it, {@code ViewChanger} moves between views, and
 * {@code Promises} is what must survive a crash.
 */
@NullMarked
package dev.blockvine.bft.internal;

import org.jspecify.annotations.NullMarked;
