package dev.blockvine.it.internal;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.blockvine.node.Application;
import dev.blockvine.node.Block;
import dev.blockvine.node.BlockStore;
import dev.blockvine.node.Blockvine;
import dev.blockvine.node.Channel;
import dev.blockvine.node.Codec;
import dev.blockvine.node.Receipt;
import dev.blockvine.node.Replica;
import dev.blockvine.node.Replication;
import dev.blockvine.node.Transaction;
import dev.blockvine.testkit.LocalNetwork;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Tests what happens when a channel is left, or a node is closed, in the middle of a call to user code. */
@Timeout(value = 90, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class CallsUnderWayTest {
    private final CompletableFuture<Void> entered = new CompletableFuture<>();
    private final CompletableFuture<Void> released = new CompletableFuture<>();
    private LocalNetwork network;

    /** An application whose states are all one shared counter, like an application that keeps its state in one file. */
    private final class Counter implements Application<AtomicInteger>, Codec<AtomicInteger> {
        final AtomicInteger count = new AtomicInteger();

        @Override
        public AtomicInteger initialState() {
            count.set(0);
            return count;
        }

        @Override
        public AtomicInteger apply(AtomicInteger state, Transaction transaction) {
            holdTheFirstCall();
            state.incrementAndGet();
            return state;
        }

        @Override
        public void write(AtomicInteger state, OutputStream out) throws IOException {
            out.write(state.get());
        }

        @Override
        public AtomicInteger read(InputStream in) throws IOException {
            count.set(in.read());
            return count;
        }
    }

    private final class SlowStore implements BlockStore {
        final List<byte[]> blocks = new CopyOnWriteArrayList<>();
        int heightAtClose;

        @Override
        public long first() {
            return 0;
        }

        @Override
        public long height() {
            return blocks.size();
        }

        @Override
        public void append(List<Block> more) {
            if (!blocks.isEmpty()) {
                holdTheFirstCall();
            }
            more.forEach(block -> blocks.add(block.bytes()));
        }

        @Override
        public byte[] read(long number) {
            return blocks.get((int) number);
        }

        @Override
        public void close() {
            heightAtClose = blocks.size();
        }
    }

    @BeforeEach
    void startOrdering(@TempDir Path folder) throws IOException {
        network = LocalNetwork.start(folder, 1);
    }

    @AfterEach
    void stop() {
        released.complete(null);
        network.close();
    }

    /**
     * Blocks the first caller until the test releases it. The wait ignores interrupts, as user code that is busy
     * computing would.
     */
    private void holdTheFirstCall() {
        if (entered.complete(null)) {
            released.join();
        }
    }

    /**
     * Has three transactions ordered into the node's ledger, leaves the channel, and returns the last transaction's
     * block number.
     */
    private long orderThree(Blockvine node) {
        Channel channel = node.join(network.genesis()).join();
        channel.submit(new byte[1]).join();
        channel.submit(new byte[1]).join();
        Receipt last = channel.submit(new byte[1]).join();
        node.leave(channel.name()).join();
        return last.blockNumber();
    }

    @Test
    void anApplicationThatIsJoinedAgainAppliesEachTransactionOnce() {
        Counter counter = new Counter();
        Replication<AtomicInteger> replication = Replication.of("counter", counter, counter);
        try (Blockvine node = network.peer("peer0.org1").start()) {
            long last = orderThree(node);
            Channel before = node.join(network.genesis(), replication).join().channel();
            entered.join();
            node.leave(before.name()).join();
            Replica<AtomicInteger> again =
                    node.join(network.genesis(), replication).join();
            Future<?> unused = released.completeOnTimeout(null, 1, TimeUnit.SECONDS);
            assertThat(again.queryAfter(last, AtomicInteger::get).join()).isEqualTo(3);
            released.join();
            await().during(ofSeconds(1))
                    .untilAsserted(() -> assertThat(counter.count).hasValue(3));
        }
    }

    @Test
    void aClosedNodeMakesNoFurtherCallToItsApplication() {
        Counter counter = new Counter();
        try (Blockvine node = network.peer("peer0.org1").start()) {
            orderThree(node);
            node.join(network.genesis(), Replication.of("counter", counter, counter))
                    .join();
            entered.join();
        }
        released.complete(null);
        await().during(ofSeconds(1))
                .untilAsserted(() -> assertThat(counter.count).hasValue(1));
    }

    @Test
    void anInterruptedThreadClosesAStoreOnlyAfterItsWrite() {
        SlowStore store = new SlowStore();
        try (Blockvine node =
                network.peer("peer0.org1").blockStore(name -> store).start()) {
            Future<?> unusedReceipt = node.join(network.genesis()).join().submit(new byte[1]);
            entered.join();
            Future<?> unused = released.completeOnTimeout(null, 2, TimeUnit.SECONDS);
            Thread.currentThread().interrupt();
        }
        assertThat(Thread.interrupted()).isTrue();
        assertThat(store.heightAtClose).isEqualTo(2);
    }
}
