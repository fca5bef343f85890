/**
 * A channel's one way into its ledger ({@code CommitPath}), and the closing of gaps in it ({@code CatchUp},
 * {@code RangeServer}). Confined to the node's event loop.
 */
@NullMarked
package dev.blockvine.sync.internal;

import org.jspecify.annotations.NullMarked;
