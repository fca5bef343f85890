package dev.blockvine.bridge.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.BlockCursor;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.ledger.internal.MemoryBlockStore;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.simulator.internal.Seeds;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class PrunedBlockReaderTest {
    private static final int WINDOW_BLOCKS = 3;

    private final List<PrunedBlockReader.Source> sources = new ArrayList<>();
    private final List<ByteString> read = new ArrayList<>();
    private final List<Exception> failures = new ArrayList<>();
    private BridgeNet net;
    private PrunedBlockReader reader;

    /** Gives the peer a ledger that keeps blocks 7 to 9, and the config blocks 0 and 4. */
    private void start(long seed) throws IOException {
        net = new BridgeNet(seed, 2);
        net.channel.order(3, 100);
        net.channel.reconfigure(plan -> plan.setBatch(7, 1 << 20, 2 << 20, ofSeconds(1)));
        net.channel.order(5, 100);
        MemoryBlockStore store =
                MemoryBlockStore.open(net.runtime.disk(), Path.of("/ledger"), WINDOW_BLOCKS, Long.MAX_VALUE);
        store.append(net.channel.blocksFrom(0));
        Ledger ledger =
                new Ledger(net.channel.name(), store, net.channel.chain().tip().hash(), net.runtime, new ByteBudget(0));
        reader = new PrunedBlockReader(net.runtime, net.peer.signer(), ledger, net.channel::config, number -> sources);
    }

    private void readToEnd(BlockCursor cursor, long from) {
        if (from < net.channel.height()) {
            cursor.read(
                    from,
                    64,
                    1 << 20,
                    blocks -> {
                        read.addAll(blocks);
                        readToEnd(cursor, from + blocks.size());
                    },
                    failures::add);
        }
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void aReaderGetsTheWholeChainAlthoughTheFirstSourceForgesIt(long seed) throws IOException {
        start(seed);
        sources.addAll(
                List.of(net.serve(0).forge().source(), net.serve(1).catchUp().source()));
        readToEnd(reader.cursor(Long.MAX_VALUE), 0);
        net.sim.run(ofSeconds(2));

        assertThat(read).isEqualTo(net.channel.blocksFrom(0));
        assertThat(failures).isEmpty();
        assertThat(net.runtime.refusals().count(Refusal.BAD_BLOCK)).isPositive();
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void aReadWaitsUntilSomeSourceHasTheBlock(long seed) throws IOException {
        start(seed);
        BridgeNet.Server server = net.serve(0);
        sources.add(server.source());
        readToEnd(reader.cursor(Long.MAX_VALUE), 5);
        net.sim.run(ofMinutes(1));
        assertThat(read).isEmpty();

        server.catchUp();
        net.sim.run(ofSeconds(5));
        assertThat(read).isEqualTo(net.channel.blocksFrom(5));
        assertThat(failures).isEmpty();
    }

    @Test
    void clientsAreLimitedButCannotCrowdOutTheNodeItself() throws IOException {
        start(1);
        List<BlockCursor> clients = Stream.generate(() -> reader.cursor(Long.MAX_VALUE))
                .limit(PrunedBlockReader.MAX_READERS)
                .toList();
        clients.forEach(client -> readToEnd(client, 1));
        readToEnd(reader.ownCursor(), 1);
        assertThat(failures).isEmpty();

        readToEnd(reader.cursor(Long.MAX_VALUE), 1);
        assertThat(failures).singleElement().asString().contains("readers are fetching old blocks");

        clients.get(0).close();
        readToEnd(reader.cursor(Long.MAX_VALUE), 1);
        assertThat(failures).hasSize(1);
    }

    @Test
    void aClosedCursorStopsAskingAndGetsNoAnswer() throws IOException {
        start(1);
        BridgeNet.Server server = net.serve(0).catchUp();
        sources.add(server.source());
        BlockCursor cursor = reader.cursor(Long.MAX_VALUE);
        readToEnd(cursor, 1);
        cursor.close();
        net.sim.run(ofMinutes(1));

        assertThat(server.calls()).isZero();
        assertThat(read).isEmpty();
        assertThat(failures).isEmpty();
    }
}
