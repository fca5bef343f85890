/**
 * Stores a channel's blocks. Read {@code LedgerStore} first: it is the interface of the stores, whose calls block and
 * so run on workers. {@code Ledger} wraps a store for use on the event loop. {@code BlockIntake} is the interface
 * through which sources offer blocks to be verified and appended.
 */
@NullMarked
package dev.blockvine.ledger.internal;

import org.jspecify.annotations.NullMarked;
