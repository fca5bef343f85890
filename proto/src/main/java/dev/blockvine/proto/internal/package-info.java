/**
 * Fabric's blocks and envelopes as bytes: parsing without copies, hashes, and the checks that need no key. Start with
 * {@code LedgerBlock}. Everything here is immutable and may be used from any thread.
 */
@NullMarked
package dev.blockvine.proto.internal;

import org.jspecify.annotations.NullMarked;
