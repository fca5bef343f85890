package dev.blockvine.node.internal.embedded;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.node.ItemStore;
import dev.blockvine.pull.internal.ItemSource;
import java.io.IOException;
import java.util.Collection;
import java.util.Optional;

/** Adapts a user's {@link ItemStore} to the pull engine's {@link ItemSource}. */
record ItemStoreAdapter(ItemStore store) implements ItemSource {
    @Override
    public Collection<String> ids() throws IOException {
        return store.ids();
    }

    @Override
    public boolean wants(String id) throws IOException {
        return store.wants(id);
    }

    @Override
    public Optional<ByteString> get(String id) throws IOException {
        return store.get(id).map(ByteString::copyFrom);
    }

    @Override
    public boolean put(String id, ByteString content, Peer from) throws IOException {
        return store.put(id, content.toByteArray(), new MemberView(from));
    }
}
