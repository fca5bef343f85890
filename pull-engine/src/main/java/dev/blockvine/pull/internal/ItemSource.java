package dev.blockvine.pull.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Peer;
import java.util.Collection;
import java.util.Optional;

/** Where an application keeps its items of one type. It is users' code: called on guest workers, one call at a time. */
public interface ItemSource {
    Collection<String> ids() throws Exception;

    boolean wants(String id) throws Exception;

    Optional<ByteString> get(String id) throws Exception;

    /** False if the item is not what its ID says. */
    boolean put(String id, ByteString content, Peer from) throws Exception;
}
