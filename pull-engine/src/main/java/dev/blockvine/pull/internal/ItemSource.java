package dev.blockvine.pull.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Peer;
import java.util.Collection;
import java.util.Optional;

/**
 * Stores an application's items of one type. Its methods are user code, so they run on the workers for user code, one
 * call at a time.
 */
public interface ItemSource {
    Collection<String> ids() throws Exception;

    boolean wants(String id) throws Exception;

    Optional<ByteString> get(String id) throws Exception;

    /** Stores an item that a peer has sent. Returns false if the content is not what the ID says. */
    boolean put(String id, ByteString content, Peer from) throws Exception;
}
