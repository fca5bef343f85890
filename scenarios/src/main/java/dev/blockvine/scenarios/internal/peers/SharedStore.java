package dev.blockvine.scenarios.internal.peers;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.LedgerStore;
import java.util.List;

/**
 * A store that checks that each appended block equals the channel's block byte for byte, and then keeps only the
 * height.
 */
final class SharedStore implements LedgerStore {
    private final TestChannel channel;
    private long height;

    SharedStore(TestChannel channel) {
        this.channel = channel;
    }

    @Override
    public long height() {
        return height;
    }

    @Override
    public void append(List<ByteString> blocks) {
        for (ByteString block : blocks) {
            if (!block.asReadOnlyByteBuffer()
                    .equals(channel.chain().block(height).bytes().asReadOnlyByteBuffer())) {
                throw new AssertionError("Block " + height + " is not the one that was ordered");
            }
            height++;
        }
    }

    @Override
    public List<ByteString> read(long from, int maxCount, long maxBytes) {
        return List.of(channel.chain().block(from).bytes());
    }

    /** Does nothing, because the store holds no resources. */
    @Override
    public void close() {}
}
