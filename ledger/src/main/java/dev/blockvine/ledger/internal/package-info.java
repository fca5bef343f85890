/**
 * A channel's blocks. {@code BlockStore} is the storage, whose calls wait; {@code Ledger} puts it behind the event
 * loop; {@code BlockIntake} is how sources hand blocks to the one commit path.
 */
@NullMarked
package dev.blockvine.ledger.internal;

import org.jspecify.annotations.NullMarked;
