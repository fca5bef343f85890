package dev.blockvine.scenarios.internal.hostile;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.pull.internal.ItemSource;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;

/** An item source in memory, whose items are named by their hashes. */
final class MapItemSource implements ItemSource {
    final Map<String, ByteString> items = new TreeMap<>();

    static MapItemSource on(TestPeer peer, TestChannel channel) {
        MapItemSource itemSource = new MapItemSource();
        try {
            peer.on(channel).applications().items().add("blobs", itemSource);
        } catch (InvalidDataException e) {
            throw new AssertionError(e);
        }
        return itemSource;
    }

    void add(ByteString content) {
        items.put(Hashes.hex(Hashes.sha256(content)), content);
    }

    @Override
    public Collection<String> ids() {
        return List.copyOf(items.keySet());
    }

    @Override
    public boolean wants(String id) {
        return !items.containsKey(id);
    }

    @Override
    public Optional<ByteString> get(String id) {
        return Optional.ofNullable(items.get(id));
    }

    @Override
    public boolean put(String id, ByteString content, Peer from) {
        boolean isTrue = Hashes.hex(Hashes.sha256(content)).equals(id);
        if (isTrue) {
            add(content);
        }
        return isTrue;
    }
}
