/**
 * Blockvine as a library. Start with {@link dev.blockvine.node.Blockvine}.
 *
 * <p><b>Threads.</b> Unless its type says otherwise, a method may be called from any thread. It returns at once unless
 * it says that it waits. A node calls your subscribers, applications and item stores, and completes its futures, on
 * threads that it keeps for your code alone. Your code may block there, and may call the node. A closed node has no
 * threads, so anyone who subscribes after the close is completed on the subscribing thread. A {@link
 * dev.blockvine.node.BlockStore} and a {@link dev.blockvine.node.Signer} are different: they run on threads that all
 * channels need.
 *
 * <p><b>Failures.</b> A wrong argument throws {@code IllegalArgumentException}, and a null one {@code
 * NullPointerException}. What your query or subscriber throws comes back to you as it is. Any other failure is a {@link
 * dev.blockvine.node.BlockvineException}. A method that returns a future or a publisher reports the exception through
 * the future or publisher, and does not throw it. Cancelling a future undoes nothing, unless its method says so.
 *
 * <p>Later releases may add methods to the interfaces that say that only Blockvine implements them.
 */
@NullMarked
package dev.blockvine.node;

import org.jspecify.annotations.NullMarked;
