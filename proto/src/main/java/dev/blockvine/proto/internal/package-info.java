/**
 * Handles Fabric's blocks and envelopes as bytes: it parses them without copying, hashes them, and makes the checks
 * that need no public key. Read {@code LedgerBlock} first. Everything here is immutable, and any thread may use it.
 */
@NullMarked
package dev.blockvine.proto.internal;

import org.jspecify.annotations.NullMarked;
