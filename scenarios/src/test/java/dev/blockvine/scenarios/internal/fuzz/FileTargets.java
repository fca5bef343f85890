package dev.blockvine.scenarios.internal.fuzz;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.LedgerScan;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.ledger.internal.WindowedStore;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.node.server.internal.NodeFiles;
import dev.blockvine.ordering.internal.Engines;
import dev.blockvine.ordering.internal.OrdererState;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.SimulatedDisk;
import dev.blockvine.testkit.internal.chaos.ScenarioFile;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** The fuzz targets for the files that nodes read from disk. */
final class FileTargets {
    private FileTargets() {}

    /**
     * Fuzzes an orderer's files. The input's first byte chooses a file, and the remaining bytes replace that file's
     * content. Reading the ledger must never return a block that was not written.
     */
    static final class Ledgers implements FuzzTarget {
        private static final Path FOLDER = Path.of("/data/channels", RealOrderers.CHANNEL);

        private final RealOrderers cluster = new RealOrderers(new SimNet(1), "BFT", 1, plan -> {});
        private final Map<String, ByteString> files = new TreeMap<>();

        Ledgers() throws IOException {
            cluster.replica(1).start();
            IntStream.range(0, 30).forEach(i -> cluster.order(cluster.replica(1), ofSeconds(5)));
            cluster.replica(1).crash();
            Disk disk = cluster.replica(1).host().disk();
            try (LedgerStore store = open(disk)) {
                store.repair(2, cluster.block(2).bytes());
            }
            for (String name : disk.list(FOLDER)) {
                files.put(name, disk.openForReading(FOLDER.resolve(name)).read(0, Integer.MAX_VALUE));
            }
        }

        private static LedgerStore open(Disk disk) throws IOException {
            return WindowedStore.open(disk, FOLDER, 32 << 10, WindowedStore.UNBOUNDED, 0);
        }

        @Override
        public List<ByteString> seeds() {
            List<ByteString> contents = List.copyOf(files.values());
            return IntStream.range(0, contents.size())
                    .mapToObj(i -> Inputs.of(i, contents.get(i)))
                    .toList();
        }

        @Override
        public void take(ByteString input) throws IOException, InvalidDataException {
            SimulatedDisk disk = new SimulatedDisk(new SplittableRandom(1));
            int place = 0;
            for (Map.Entry<String, ByteString> file : files.entrySet()) {
                disk.openForWriting(FOLDER.resolve(file.getKey()))
                        .write(0, place++ == Inputs.choice(input, files.size()) ? Inputs.rest(input) : file.getValue());
            }
            try (LedgerStore store = open(disk)) {
                OrdererState.load(
                                disk,
                                FOLDER,
                                store,
                                cluster.tip(),
                                Engines.installed().forChannel(cluster.tip().config()))
                        .close();
                for (long number = 0; number < store.height(); number++) {
                    assertThat(store.read(number))
                            .isEqualTo(cluster.block(number).bytes());
                }
                LedgerScan.scan(disk, FOLDER, LedgerBlock::parse);
            } catch (IOException refused) {
                assertThat(refused).hasMessageContaining("/data");
            }
        }
    }

    /** Fuzzes a node's settings file and the scenario file. */
    static final class Settings implements FuzzTarget {
        private final NetworkFolder network = NetworkWriter.write(
                Files.createTempDirectory(Path.of("target"), "fuzz"),
                new NetworkPlan(
                        "mychannel",
                        NetworkPlan.Ordering.solo(1, ofSeconds(1)),
                        List.of(1),
                        List.of(7050, 7051, 7052, 7053, 7054)));

        Settings() throws IOException {}

        @Override
        public List<ByteString> seeds() throws IOException {
            String peer = Files.readString(network.config("peer0.org1"));
            return Stream.of(
                            peer,
                            peer
                                    + "  ledger: {window: 2 GB}\n  sidecar:\n    routes:\n      - &a {from: 'a:1', to: '[::1]:2'}\n",
                            Files.readString(network.config("orderer0")),
                            """
version: 1
organisations: [2, 1]
load: {perSecond: 1.5, bytes: 9}
duration: 1m30s
faults:
- {at: 2s, for: 1s, do: clock-step, nodes: [leader.org1], amount: -3s}
- {at: 0, do: loss, nodes: orderer0, amount: 0.5}
""")
                    .map(ByteString::copyFromUtf8)
                    .toList();
        }

        @Override
        public void take(ByteString input) throws IOException {
            Path file = Files.write(network.home("peer0.org1").resolve("fuzzed.yaml"), input.toByteArray());
            for (Runnable reader :
                    List.<Runnable>of(() -> NodeFiles.read(file, Map.of()), () -> ScenarioFile.read(file))) {
                try {
                    reader.run();
                } catch (SetupException refused) {
                    assertThat(refused).hasMessageEndingWith(".");
                }
            }
        }
    }
}
