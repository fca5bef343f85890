package dev.blockvine.it.internal;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.node.Block;
import dev.blockvine.node.Blockvine;
import dev.blockvine.node.Channel;
import dev.blockvine.node.ChannelStatus;
import dev.blockvine.node.Transaction;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.testkit.LocalNetwork;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Tests what the library shows of a block, a transaction and a node. */
@Timeout(value = 90, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class LibraryViewsTest {
    @Test
    void theyAgreeWithTheStoredBytes(@TempDir Path folder) throws Exception {
        try (LocalNetwork network = LocalNetwork.start(folder, 1);
                Blockvine node = network.peer("peer0.org1").start()) {
            Channel channel = node.join(network.genesis()).join();
            CompletableFuture<Block> read = new CompletableFuture<>();
            channel.forEachBlock(channel.submit(new byte[1]).join().blockNumber(), block -> !read.complete(block))
                    .join();
            Block block = read.join();
            LedgerBlock stored = LedgerBlock.parse(ByteString.copyFrom(block.bytes()));
            Transaction transaction = block.transactions().get(0);
            assertThat(block.hash()).isEqualTo(Hashes.hex(stored.hash()));
            assertThat(transaction.envelope()).isEqualTo(stored.items().get(0).toByteArray());
            assertThat(transaction.creator())
                    .isEqualTo(stored.firstTransaction().creator().toByteArray());
            assertThat(node.status().channels()).map(ChannelStatus::name).containsExactly(channel.name());
            assertThat(node.status().refused()).containsEntry("forged", 0L);
        }
    }
}
