/**
 * Runs real peers on a {@code SimNet}, fed by scripted orderers. Start with {@code RealPeers}. Everything runs on the calling thread.
 *
 * <pre>{@code
 * RealPeers net = new RealPeers(new SimNet(seed), 1);
 * TestChannel channel = net.addChannel("main", net.addOrg("org1", 5));
 * net.start();
 * channel.order(10, 1000);
 * channel.awaitTip(ofSeconds(30));
 * }</pre>
 */
@NullMarked
package dev.blockvine.scenarios.internal.peers;

import org.jspecify.annotations.NullMarked;
