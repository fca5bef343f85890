package dev.blockvine.cli.internal;

import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.common.internal.settings.SettingsReview;
import dev.blockvine.node.orderer.internal.settings.OrdererFile;
import dev.blockvine.node.peer.internal.settings.PeerFile;
import dev.blockvine.node.server.internal.operations.LogControl;
import dev.blockvine.node.server.internal.operations.NodeDaemon;
import dev.blockvine.node.server.internal.operations.Readiness;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Runs one node until it is signalled to stop. */
abstract class RunCommand extends Subcommand {
    @Option(names = "--config", required = true, paramLabel = "FILE", description = "The node's settings.")
    private Path config;

    @Option(
            names = "--join",
            paramLabel = "BLOCK",
            description =
                    "A channel's genesis block, or a later config block that you trust. Joining again changes nothing. May be repeated.")
    private List<Path> joins = new ArrayList<>();

    @Mixin
    private LogOptions logging;

    abstract NodeFile read(Path file);

    @Override
    void run(PrintWriter out) throws InterruptedException {
        LogControl logs = logging.apply(System.getenv());
        // System properties are the only way to set the limits of the JDK's HTTP server.
        Map.of(
                        "jdk.httpserver.maxConnections",
                        "64",
                        "sun.net.httpserver.maxReqTime",
                        "10",
                        "sun.net.httpserver.maxRspTime",
                        "90")
                .forEach(System.getProperties()::putIfAbsent);
        NodeFile file = read(config);
        // The warnings are logged before the start, since a typo in the settings may be why the node does not start.
        SettingsReview.of(file)
                .forEach(
                        warning -> LoggerFactory.getLogger(SettingsReview.class).warn("{}", warning.line()));
        NodeDaemon daemon = NodeDaemon.start(file, joins, logs, Main.Version.number(), NodeDaemon.INTERVAL);
        // Exit with status 0 when a signal asks the node to stop. By default the JVM's exit status would report the
        // signal.
        Runtime.getRuntime().addShutdownHook(new Thread(() -> {
            daemon.close();
            Runtime.getRuntime().halt(0);
        }));
        if (ProgressBar.isOnTerminal()) {
            showCatchUps(daemon);
        }
        new CountDownLatch(1).await();
    }

    /** Shows a progress bar for the channel on which the node is furthest behind, for as long as the node runs. */
    private void showCatchUps(NodeDaemon daemon) throws InterruptedException {
        ProgressBar bar = new ProgressBar(err(), 0);
        while (true) {
            daemon.status().stream()
                    .flatMap(status -> status.getChannelsList().stream())
                    .filter(channel -> Readiness.whyNot(channel).isPresent() && Readiness.lag(channel) > 0)
                    .max(Comparator.comparingLong(Readiness::lag))
                    .ifPresentOrElse(
                            channel -> bar.show(
                                    channel.getHeight(), channel.getKnownHeight(), "blocks of " + channel.getName()),
                            bar::close);
            TimeUnit.MILLISECONDS.sleep(250);
        }
    }

    @Command(
            name = "peer",
            description = "Runs a gossip node from a Fabric core.yaml; CORE_* variables override it.",
            footer = "%nExample: blockvine peer --config core.yaml --join genesis.block")
    static final class PeerCommand extends RunCommand {
        private static final String NETTY = "io.grpc.netty.shaded.io.netty.";

        @Override
        NodeFile read(Path file) {
            // By default Netty records where some of its buffers were allocated. It also spreads a peer's few
            // connections over many threads, each of which has to be woken. Both cost processor time, so these
            // properties change the two defaults.
            System.getProperties().putIfAbsent(NETTY + "leakDetection.level", "disabled");
            System.getProperties()
                    .putIfAbsent(
                            NETTY + "eventLoopThreads",
                            Integer.toString(Math.max(1, Runtime.getRuntime().availableProcessors() / 2)));
            return PeerFile.read(file, System.getenv());
        }
    }

    @Command(
            name = "orderer",
            description = "Runs an ordering node from a Fabric orderer.yaml; ORDERER_* variables override it.",
            footer = "%nExample: blockvine orderer --config orderer.yaml --join genesis.block")
    static final class OrdererCommand extends RunCommand {
        @Override
        NodeFile read(Path file) {
            return OrdererFile.read(file, System.getenv());
        }
    }
}
