/** Blocks as readable JSON. Read {@link dev.blockvine.ledger.internal.json.BlockJson} first. Any thread may use it. */
@NullMarked
package dev.blockvine.ledger.internal.json;

import org.jspecify.annotations.NullMarked;
