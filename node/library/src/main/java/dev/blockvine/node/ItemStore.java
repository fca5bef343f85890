package dev.blockvine.node;

import java.io.IOException;
import java.util.Collection;
import java.util.Optional;

/**
 * Holds your items of one type, for {@link Channel#share}. An item never changes. Its content may be up to 1 MiB long,
 * and its ID up to 64 bytes in UTF-8.
 *
 * <p>The node makes one call at a time, on a thread that is kept for your code, and the call may block. A call that
 * throws or stalls is reported, and holds up only this type of item.
 */
public interface ItemStore {
    /**
     * Returns the IDs of the items that this node offers, at most 20,000. The node calls this method every few seconds.
     */
    Collection<String> ids() throws IOException;

    /** Returns an item's content, or empty if the item is gone. */
    Optional<byte[]> get(String id) throws IOException;

    /**
     * Returns whether to fetch an item that a member offers. Return false for items that you have, or have dropped on
     * purpose.
     */
    boolean wants(String id) throws IOException;

    /**
     * Stores an item that was wanted. Items are not signed, so check each one yourself, such as by using its hash as
     * its ID or by putting a signature into it.
     *
     * @param from the member that supplied the item, which need not be its author
     * @return false if the item fails your check. The node then avoids the supplier for a while, and fetches the item
     *     from another member
     */
    boolean put(String id, byte[] item, Member from) throws IOException;
}
