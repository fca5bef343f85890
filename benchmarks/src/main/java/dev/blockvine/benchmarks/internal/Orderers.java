package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;

import dev.blockvine.bft.internal.PbftProvider;
import dev.blockvine.cli.internal.CliProgram;
import dev.blockvine.localnet.internal.LocalKafka;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.localnet.internal.NodeProcesses;
import dev.blockvine.localnet.internal.Polling;
import dev.blockvine.ordering.internal.SoloProvider;
import dev.blockvine.scenarios.internal.processes.FabricNet;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.RaftConfig;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** A running ordering service of one kind, whose orderers are processes. */
record Orderers(NetworkFolder network, Stop stop) implements AutoCloseable {
    /**
     * The kinds of ordering service. Every kind except solo runs with the smallest number of orderers that tolerates
     * one fault.
     */
    enum Kind {
        FABRIC_BFT(PbftProvider.TYPE, 4),
        BFT(PbftProvider.TYPE, 4),
        FABRIC_RAFT(RaftConfig.TYPE, 3),
        RAFT(RaftConfig.TYPE, 3),
        KAFKA(OrderingConfig.KAFKA, 2),
        SOLO(SoloProvider.TYPE, 1);

        private final String type;
        private final int orderers;

        Kind(String type, int orderers) {
            this.type = type;
            this.orderers = orderers;
        }

        int orderers() {
            return orderers;
        }

        boolean isFabrics() {
            return this == FABRIC_BFT || this == FABRIC_RAFT;
        }
    }

    interface Stop {
        void run() throws IOException, InterruptedException;
    }

    static Orderers start(Kind kind, Path folder, int batchCount, Duration batchTimeout)
            throws IOException, InterruptedException {
        Optional<FabricNet> script = FabricNet.find();
        if (script.isPresent() && kind != Kind.KAFKA && kind != Kind.SOLO) {
            // If Fabric has this engine too, let Fabric's tools write the network's folder, so that both systems run
            // from the same kind of files.
            FabricNet fabric = script.get();
            NetworkFolder network = NetworkFolder.open(fabric.init(
                    folder,
                    NetworkPlan::isFree,
                    4,
                    "--consensus",
                    "bft",
                    "--batch-count",
                    Integer.toString(batchCount),
                    "--batch-timeout",
                    batchTimeout.toMillis() + "ms"));
            List<String> names = kind.type.equals(RaftConfig.TYPE) ? FabricNet.turnToRaft(network) : network.orderers();
            if (!kind.isFabrics()) {
                return new Orderers(network, new NodeProcesses(network, new CliProgram()).runWhileOpen(names)::close);
            }
            Orderers running = new Orderers(network, () -> fabric.stop(folder, List.of()));
            try {
                fabric.start(folder, names);
                if (kind == Kind.FABRIC_RAFT) {
                    awaitLeader(network, names);
                }
            } catch (IOException e) {
                running.close();
                throw e;
            }
            return running;
        }
        Optional<LocalKafka> broker = kind == Kind.KAFKA
                ? Optional.of(LocalKafka.create(folder.resolve("kafka"), Map.of(), List.of()))
                : Optional.empty();
        if (broker.isPresent()) {
            broker.get().start();
        }
        NetworkPlan.Ordering ordering = new NetworkPlan.Ordering(
                kind.type,
                kind.orderers,
                batchCount,
                batchTimeout,
                broker.map(LocalKafka::address).stream().toList());
        NetworkFolder network =
                NetworkWriter.write(folder.resolve("network"), NetworkPlan.onFreePorts(ordering, List.of(1)));
        NodeProcesses.Running running = new NodeProcesses(network, new CliProgram()).runWhileOpen(network.orderers());
        return new Orderers(network, () -> {
            running.close();
            broker.ifPresent(LocalKafka::close);
        });
    }

    /** Waits until each of Fabric's Raft orderers knows a leader, because they refuse transactions until then. */
    private static void awaitLeader(NetworkFolder network, List<String> names)
            throws IOException, InterruptedException {
        for (String name : names) {
            Polling.until(
                    "a Raft leader",
                    ofMinutes(1),
                    ofMillis(200),
                    () -> Files.readString(network.log(name)).contains("Raft leader changed"));
        }
    }

    @Override
    public void close() throws IOException {
        try {
            stop.run();
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new IOException("Interrupted while the orderers stopped.", e);
        }
    }
}
