package dev.blockvine.it.internal;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;

import dev.blockvine.localnet.internal.Folders;
import dev.blockvine.localnet.internal.LocalKafka;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.scenarios.internal.processes.YamlEdit;
import dev.blockvine.trust.internal.OrderingConfig;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.common.TopicPartition;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.CleanupMode;
import org.junit.jupiter.api.io.TempDir;

/**
 * Runs the tests of {@link ConsensusContract} on two Kafka orderers and a real broker, and tests what is special to
 * Kafka. In the inherited tests, the orderers and the broker are processes that crash by {@code kill -9}.
 */
class KafkaTest extends ConsensusContract {
    private static final String PASSWORD = "a \"quoted\" secret";

    private static Path folder;
    private static Path keys;
    private static LocalKafka broker;
    private static LiveRig rig;
    private static ReleasedNetwork released;

    @BeforeAll
    static void start(@TempDir(cleanup = CleanupMode.ON_SUCCESS) Path temp) throws Exception {
        folder = temp;
        keys = LiveRig.write(temp.resolve("keys"), "keys", NetworkPlan.Ordering.solo(1, ofSeconds(1)))
                .read("orderer0")
                .mspFolder()
                .resolveSibling("tls");
        broker = LocalKafka.create(
                temp.resolve("kafka"),
                Map.of(
                        "listener.name.sasl_ssl.ssl.client.auth",
                        "required",
                        "ssl.keystore.type",
                        "PEM",
                        "ssl.keystore.key",
                        Files.readString(keys.resolve("server.key")),
                        "ssl.keystore.certificate.chain",
                        Files.readString(keys.resolve("server.crt")),
                        "ssl.truststore.type",
                        "PEM",
                        "ssl.truststore.certificates",
                        Files.readString(keys.resolve("ca.crt")),
                        "listener.name.sasl_ssl.plain.sasl.jaas.config",
                        "org.apache.kafka.common.security.plain.PlainLoginModule required user_orderer=\""
                                + PASSWORD.replace("\"", "\\\"") + "\";"),
                List.of("-XX:TieredStopAtLevel=1"));
        // Blocks name their Kafka topic by its ID, so a new topic would not do. Start the broker on the data that the
        // first release's broker left.
        released = ReleasedNetwork.unpack("kafka", temp.resolve("released"));
        Folders.delete(temp.resolve("kafka/data"));
        Files.move(released.folder.root().resolve("broker"), temp.resolve("kafka/data"));
        broker.start();
        rig = new LiveRig(write("mychannel", 2), true) {
            @Override
            public Runnable crashBroker() {
                broker.close();
                return () -> assertDoesNotThrow(broker::start);
            }
        };
        rig.start(rig.all());
        rig.order(1, 10, 0, rig.all());
    }

    @AfterAll
    static void stop() {
        broker.close();
        rig.close();
    }

    @Override
    OrderingRig rig() {
        return rig;
    }

    private static NetworkFolder write(String channel, int orderers) throws IOException {
        return LiveRig.write(
                folder.resolve(channel),
                channel,
                LiveRig.ordering(OrderingConfig.KAFKA, orderers, List.of(broker.address())));
    }

    private static Admin admin() {
        return Admin.create(Map.of("bootstrap.servers", broker.address().toString()));
    }

    private static void awaitHalt(LiveRig own, int node, String words) {
        own.await(
                "a halt with \"" + words + "\"",
                Duration.ZERO,
                () -> own.status(node).getHalted().contains(words));
        List<BroadcastResponse> answers = own.broadcast(node, own.transactions(1, 10));
        own.await("a refusal", Duration.ZERO, () -> !answers.isEmpty());
        assertThat(answers.get(0).getStatus()).isEqualTo(Status.SERVICE_UNAVAILABLE);
        assertThat(answers.get(0).getInfo()).contains(words);
    }

    @Test
    void expiredOffsetsAndAReplacedTopicGiveAClearErrorAndNoFork() throws Exception {
        TopicPartition partition = new TopicPartition("expiring", 0);
        try (LiveRig own = new LiveRig(write("expiring", 2), false);
                Admin admin = admin()) {
            own.start(own.all());
            own.order(4, 10, 0, own.all());
            own.crash(List.of(1));
            own.order(3, 10, 0, List.of(0));
            long end = admin.listOffsets(Map.of(partition, OffsetSpec.latest()))
                    .partitionResult(partition)
                    .get()
                    .offset();
            own.order(3, 10, 0, List.of(0));
            own.crash(List.of(0));
            admin.deleteRecords(Map.of(partition, RecordsToDelete.beforeOffset(end)))
                    .all()
                    .get();

            own.start(List.of(1));
            awaitHalt(own, 1, "has expired, and the topic begins at " + end);
            assertThat(own.status(1).getHeight()).isLessThan(own.chain().tip().height());
            own.start(List.of(0));
            own.await(
                    "the blocks from the other orderer",
                    Duration.ZERO,
                    () -> own.status(1).getHalted().isEmpty());
            own.order(4, 10, 1, own.all());

            admin.deleteTopics(List.of("expiring")).all().get();
            awaitHalt(own, 0, "has been deleted");
            admin.createTopics(List.of(new NewTopic("expiring", 1, (short) 1)))
                    .all()
                    .get();
            awaitHalt(own, 0, "has been replaced");
            own.crash(List.of(1));
            own.wipe(1);
            own.start(List.of(1));
            own.broadcast(1, own.transactions(3, 10));
            awaitHalt(own, 1, "has been replaced");
            own.await("the first chain", Duration.ZERO, () -> own.height(1) == own.height(0));
        }
    }

    @Test
    void aTopicThatCouldForkTheChainIsRefusedAndOneThatExpiresOrIsSmallIsNamed() throws Exception {
        try (LiveRig compacted = new LiveRig(write("compacted", 1), false);
                LiveRig plain = new LiveRig(write("plain", 1), false);
                Admin admin = admin()) {
            admin.createTopics(List.of(
                            new NewTopic("compacted", 1, (short) 1).configs(Map.of("cleanup.policy", "compact")),
                            new NewTopic("plain", 1, (short) 1)))
                    .all()
                    .get();
            compacted.start(List.of(0));
            awaitHalt(compacted, 0, "cleanup.policy");

            plain.start(List.of(0));
            plain.order(6, 400_000, 0, plain.all());
            assertThat(plain.status(0).getWarningsList())
                    .singleElement()
                    .asString()
                    .contains("retention.ms");
            List<BroadcastResponse> answers = plain.broadcast(0, plain.transactions(1, 2 << 20));
            plain.await("an answer", Duration.ZERO, () -> !answers.isEmpty());
            assertThat(answers.get(0).getInfo()).contains("this channel's log takes");
        }
    }

    @Test
    void fabricsKeysTurnOnTlsAndSaslAndAWrongPasswordIsNamedButNotShown() throws Exception {
        try (LiveRig own = new LiveRig(write("secure", 1), false)) {
            Path settings = own.network.config("orderer0");
            YamlEdit.set(
                    settings,
                    "blockvine.kafka.brokers",
                    List.of(broker.secureAddress().toString()));
            YamlEdit.set(
                    settings,
                    "Kafka.TLS",
                    Map.of(
                            "Enabled", true,
                            "PrivateKey",
                                    Map.of("File", keys.resolve("server.key").toString()),
                            "Certificate", Files.readString(keys.resolve("server.crt")),
                            "RootCAs", List.of(Files.readString(keys.resolve("ca.crt")))));
            YamlEdit.set(
                    settings,
                    "Kafka.SASLPlain",
                    Map.of("Enabled", true, "User", "orderer", "Password", "a wrong secret"));
            own.start(List.of(0));
            own.await(
                    "the reason",
                    Duration.ZERO,
                    () -> own.status(0).getWarningsList().toString().contains("Invalid username or password"));
            assertThat(own.status(0).toString()).doesNotContain("secret");

            own.crash(List.of(0));
            YamlEdit.set(settings, "Kafka.SASLPlain.Password", PASSWORD);
            own.start(List.of(0));
            own.order(4, 10, 0, own.all());
        }
    }

    @Test
    void anOrdererOfTheFirstReleaseGoesOnFromItsPositionInTheTopic() throws Exception {
        try (ReleasedNetwork network = released) {
            YamlEdit.set(
                    network.folder.config("orderer0"),
                    "blockvine.kafka.brokers",
                    List.of(broker.address().toString()));
            assertThat(network.assertExportsEveryBlock("orderer0")).isEmpty();
            network.start("orderer0");
            network.assertDeliversEveryBlock("orderer0");
            // The first release appended the first transaction to the topic, and stopped before it had cut a block.
            network.submit("new-1");
            network.assertOrdered(3, "pending-1", "new-1");
        }
    }
}
