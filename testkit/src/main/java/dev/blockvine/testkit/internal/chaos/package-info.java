/**
 * What runs a chaos story. Read {@code Play} first: it tells the story on a {@code Stage}, simulated or real, while
 * {@code Witness}es hold every node to the invariants. All of it runs on the story's thread, but for the client's streams.
 */
@NullMarked
package dev.blockvine.testkit.internal.chaos;

import org.jspecify.annotations.NullMarked;
