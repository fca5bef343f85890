package dev.blockvine.pull.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.proto.internal.InvalidDataException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A {@link PullItems} whose items are in memory, so that they can be selected and loaded on the
 * loop, without a worker. A digest here is an item's short name, such as a block's number.
 */
interface InMemoryItems extends PullItems {
    /** Returns an item's encoded envelope, or null if the item is gone or {@code peer} is not allowed to get it. */
    @Nullable
    ByteString item(ByteString digest, Peer peer);

    boolean wants(ByteString digest) throws InvalidDataException;

    @Override
    default void load(Collection<ByteString> digests, Peer peer, Consumer<List<ByteString>> onLoaded) {
        onLoaded.accept(digests.stream()
                .flatMap(digest -> Stream.ofNullable(item(digest, peer)))
                .toList());
    }

    @Override
    default void select(List<ByteString> offered, Peer peer, Consumer<List<ByteString>> onSelected)
            throws InvalidDataException {
        List<ByteString> wanted = new ArrayList<>();
        for (ByteString digest : offered) {
            if (wants(digest)) {
                wanted.add(digest);
            }
        }
        onSelected.accept(wanted);
    }
}
