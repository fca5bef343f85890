/**
 * Writes blocks as readable JSON. Read {@link dev.blockvine.ledger.internal.json.BlockJson} first. Any thread may use
 * this package.
 */
@NullMarked
package dev.blockvine.ledger.internal.json;

import org.jspecify.annotations.NullMarked;
