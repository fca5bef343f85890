/**
 * Builds simulated networks. Start with {@code SimNet}. From a seed it gives the simulation, organisations with their identities,
 * members on hosts, and channels. It starts no node: a caller boots what it likes on a member's host. Everything runs on the
 * calling thread.
 *
 * <pre>{@code
 * SimNet net = new SimNet(seed);
 * net.addOrderers(4);
 * SimOrg org = net.addOrg("org1", 3);
 *
 * // A channel whose blocks the test orders.
 * SimChannel channel = net.addChannel("main", org);
 * channel.order(10, 1000); // Ten blocks of 1,000 bytes.
 *
 * SimMember peer = org.member(0);
 * NodeRuntime runtime = peer.host().boot();
 * Ledger ledger = channel.ledgerAt(1, runtime, 0); // It has the genesis block.
 * ledger.append(channel.block(1));
 * net.sim().runUntil("block 1 is durable", ofSeconds(1), () -> ledger.height() == 2);
 *
 * // A channel whose blocks real orderers will make.
 * LedgerBlock genesis = net.genesis(net.plan("other", "BFT", net.orderers(), List.of(org)));
 * }</pre>
 */
@NullMarked
package dev.blockvine.simnet.internal;

import org.jspecify.annotations.NullMarked;
