package dev.blockvine.localnet.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;

import dev.blockvine.runtime.internal.Endpoint;
import java.io.IOException;
import java.io.OutputStream;
import java.io.StringReader;
import java.net.ConnectException;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import org.jspecify.annotations.Nullable;

/**
 * Runs one Kafka broker in KRaft mode, as a process on loopback. It needs {@code org.apache.kafka:kafka_2.13} on the
 * class path.
 */
public final class LocalKafka implements AutoCloseable {
    private static final String SETTINGS = """
            process.roles=broker,controller
            node.id=1
            controller.quorum.voters=1@{controller}
            controller.listener.names=CONTROLLER
            listener.security.protocol.map=PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT
            listeners=PLAINTEXT://{plain},SASL_SSL://{secure},CONTROLLER://{controller}
            advertised.listeners=PLAINTEXT://{plain},SASL_SSL://{secure}
            inter.broker.listener.name=PLAINTEXT
            auto.create.topics.enable=false
            offsets.topic.replication.factor=1
            log.cleaner.dedupe.buffer.size=4194304
            broker.session.timeout.ms=3000
            broker.heartbeat.interval.ms=300
            sasl.enabled.mechanisms=PLAIN
            """;

    private final Path folder;
    private final Endpoint plain;
    private final Endpoint secure;
    private final List<String> javaOptions;
    private volatile @Nullable Process process;

    private LocalKafka(Path folder, List<Integer> ports, List<String> javaOptions) {
        this.folder = folder;
        this.plain = new Endpoint(NetworkPlan.HOST, ports.get(0));
        this.secure = new Endpoint(NetworkPlan.HOST, ports.get(1));
        this.javaOptions = javaOptions;
    }

    /**
     * Formats a new broker's storage, but does not start the broker.
     *
     * @param security the properties of a second listener with TLS and SASL, or an empty map for no such listener
     */
    public static LocalKafka create(Path folder, Map<String, String> security, List<String> javaOptions)
            throws IOException, InterruptedException {
        List<Integer> ports = NetworkPlan.freePorts(3);
        LocalKafka kafka = new LocalKafka(Files.createDirectories(folder), ports, javaOptions);
        Properties properties = new Properties();
        properties.load(new StringReader((security.isEmpty() ? SETTINGS.replace(",SASL_SSL://{secure}", "") : SETTINGS)
                .replace("{plain}", kafka.plain.toString())
                .replace("{secure}", kafka.secure.toString())
                .replace("{controller}", NetworkPlan.HOST + ":" + ports.get(2))));
        properties.put("log.dirs", folder.resolve("data").toString());
        properties.putAll(security);
        try (OutputStream out = Files.newOutputStream(kafka.settings())) {
            properties.store(out, null);
        }
        if (kafka.java(
                                "kafka.tools.StorageTool",
                                "format",
                                "-t",
                                "QmxvY2t2aW5lVGVzdEtpdA",
                                "-c",
                                kafka.settings().toString())
                        .waitFor()
                != 0) {
            throw new IOException("Kafka's storage cannot be formatted; see " + kafka.log());
        }
        Runtime.getRuntime().addShutdownHook(new Thread(kafka::close));
        return kafka;
    }

    public Endpoint address() {
        return plain;
    }

    public Endpoint secureAddress() {
        return secure;
    }

    /** Starts the broker, and returns once it is listening. */
    public void start() throws IOException, InterruptedException {
        Process started = java("kafka.Kafka", settings().toString());
        process = started;
        Polling.until("the Kafka broker to listen", ofMinutes(2), ofMillis(100), () -> {
            if (!started.isAlive()) {
                throw new IOException("The Kafka broker has ended; see " + log());
            }
            try (Socket probe = new Socket(plain.host(), plain.port())) {
                return probe.isConnected();
            } catch (ConnectException notYet) {
                return false;
            }
        });
    }

    private Process java(String... mainAndArguments) throws IOException {
        List<String> command = new ArrayList<>(List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(), "-Xmx512m", "-XX:+UseSerialGC"));
        command.addAll(javaOptions);
        command.addAll(List.of("-cp", System.getProperty("java.class.path")));
        command.addAll(List.of(mainAndArguments));
        return new ProcessBuilder(command)
                .redirectErrorStream(true)
                .redirectOutput(ProcessBuilder.Redirect.appendTo(log().toFile()))
                .start();
    }

    private Path settings() {
        return folder.resolve("server.properties");
    }

    private Path log() {
        return folder.resolve("log");
    }

    /** Kills the broker, as {@code kill -9} does. It may be started again. */
    @Override
    public void close() {
        Process running = process;
        if (running != null) {
            running.destroyForcibly().onExit().join();
        }
    }
}
