package dev.blockvine.bridge.internal;

import static com.google.protobuf.ByteString.copyFromUtf8;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.ledger.internal.FileBlockStore;
import dev.blockvine.ledger.internal.FileFormats;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.simulator.internal.Seeds;
import dev.blockvine.trust.internal.ChainTip;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.LongStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class BlockRepairerTest {
    private static final Path FOLDER = Path.of("/ledger");
    private static final int FILE_HEADER_BYTES = 20;
    private static final int RECORD_HEADER_BYTES = 8;
    private static final long CONFIG_BLOCK = 4;

    private final List<PrunedBlockReader.Source> sources = new ArrayList<>();
    private BridgeNet net;
    private LedgerStore store;
    private Ledger ledger;
    private BlockRepairer repairer;

    /**
     * Stores blocks 0 to 7. Block 4 is a config block, so the blocks before it must be verified under the genesis
     * block's configuration.
     */
    private void start(long seed) throws IOException {
        net = new BridgeNet(seed, 2);
        net.channel.order(3, 100);
        net.channel.reconfigure(plan -> plan.setBatch(7, 1 << 20, 2 << 20, ofSeconds(1)));
        net.channel.order(3, 100);
        store = FileBlockStore.open(net.runtime.disk(), FOLDER, 1 << 20, FileBlockStore.DamagedTail.DROP);
        store.append(net.channel.blocksFrom(0));
        ChainTip tip = net.channel.tipAt(net.channel.height());
        ledger = new Ledger(net.channel.name(), store, tip.hash(), net.runtime, new ByteBudget(0));
        repairer = new BlockRepairer(net.runtime, net.peer.signer(), ledger, () -> tip, number -> sources);
        repairer.start();
    }

    private void damage(long number) throws IOException {
        long offset = FILE_HEADER_BYTES
                + LongStream.range(0, number)
                        .map(before ->
                                RECORD_HEADER_BYTES + net.channel.block(before).size())
                        .sum();
        try (Disk.OpenFile file =
                net.runtime.disk().openForWriting(FOLDER.resolve(FileFormats.numbered(0, "blocks")))) {
            file.write(offset + RECORD_HEADER_BYTES, copyFromUtf8("damage"));
        }
    }

    /** Reads a damaged block, which is how the repairer learns of it. */
    private void discover(long number) {
        List<Exception> failures = new ArrayList<>();
        ledger.read(number, 1, 0, blocks -> {}, failures::add);
        net.sim.runUntil("the read fails", ofSeconds(1), () -> !failures.isEmpty());
        assertThat(repairer.warnings()).singleElement().asString().contains("is damaged on disk");
    }

    private void assertRepairedWithin(Duration limit) throws IOException {
        net.sim.runUntil(
                "every block is repaired", limit, () -> repairer.warnings().isEmpty());
        for (long number = 0; number < net.channel.height(); number++) {
            assertThat(store.read(number))
                    .as("block %d", number)
                    .isEqualTo(net.channel.block(number).bytes());
        }
    }

    @ParameterizedTest(name = "block {0}")
    @ValueSource(longs = {0, 2, CONFIG_BLOCK, 5, 7})
    void aBlockAnywhereInTheChainIsReplacedByAGenuineCopy(long number) throws IOException {
        start(1);
        sources.add(net.serve(0).catchUp().source());
        damage(number);
        discover(number);

        assertRepairedWithin(ofSeconds(1));
    }

    @ParameterizedTest(name = "block {0}")
    @ValueSource(longs = {2, CONFIG_BLOCK, 6})
    void aFalseCopyIsCountedAndTheNextSourceIsAsked(long number) throws IOException {
        start(1);
        sources.addAll(
                List.of(net.serve(0).forge().source(), net.serve(1).catchUp().source()));
        damage(number);
        discover(number);

        assertRepairedWithin(ofSeconds(1));
        assertThat(net.runtime.refusals().count(Refusal.BAD_BLOCK)).isEqualTo(1);
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void damageToTheBlocksThatVerifyACopyIsRepairedFirst(long seed) throws IOException {
        start(seed);
        sources.add(net.serve(0).catchUp().source());
        damage(0);
        damage(2);
        damage(3);
        discover(3);

        assertRepairedWithin(ofSeconds(10));
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void itBacksOffButNeverGivesUp(long seed) throws IOException {
        start(seed);
        damage(6);
        discover(6);
        net.sim.run(ofSeconds(10));
        BridgeNet.Server server = net.serve(0);
        sources.add(server.source());
        net.sim.run(ofMinutes(1));
        assertThat(server.calls()).isBetween(5, 12);
        assertThat(repairer.warnings()).singleElement().asString().startsWith("block 6 ");

        server.catchUp();
        assertRepairedWithin(ofSeconds(9));
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void aRepairThatCannotBeWrittenIsTriedAgain(long seed) throws IOException {
        start(seed);
        sources.add(net.serve(0).catchUp().source());
        damage(6);
        net.peer.host().disk().setFull(true);
        discover(6);
        net.sim.run(ofSeconds(5));
        assertThat(repairer.warnings()).isNotEmpty();

        net.peer.host().disk().setFull(false);
        assertRepairedWithin(ofSeconds(9));
    }
}
