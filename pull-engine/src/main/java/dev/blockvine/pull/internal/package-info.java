/**
 * Fabric's four-step pull. {@code PullEngine} runs it; {@code IdentityPull}, {@code BlockPull} and
 * {@code ShelfPull} give it its items. Confined to the node's event loop.
 */
@NullMarked
package dev.blockvine.pull.internal;

import org.jspecify.annotations.NullMarked;
