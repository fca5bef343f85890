package dev.blockvine.node;

import java.io.IOException;
import java.util.Collection;
import java.util.Optional;

/**
 * Your items of one type, for {@link Channel#share}. An item never changes, has an ID of up to 64 bytes in UTF-8, and has up to 1 MiB. The
 * node makes one call at a time, which may block. One that throws or stalls is reported, and holds up only this type.
 */
public interface ItemStore {
    /** The IDs of the items on offer, at most 20,000. It is asked every few seconds. */
    Collection<String> ids() throws IOException;

    /** Empty if the item is gone. */
    Optional<byte[]> get(String id) throws IOException;

    /** Whether to fetch an item that a member offers. Say no to those that you have, or have dropped on purpose. */
    boolean wants(String id) throws IOException;

    /**
     * Takes an item that is wanted. Items are not signed, so check it: by a hash as its ID, or by a signature in it.
     *
     * @param from the member that passed it on
     * @return false if it is false. That member is then avoided for a while, and the item is fetched elsewhere
     */
    boolean put(String id, byte[] item, Member from) throws IOException;
}
