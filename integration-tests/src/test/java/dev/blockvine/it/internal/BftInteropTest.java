package dev.blockvine.it.internal;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import com.google.protobuf.ByteString;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.node.server.internal.client.Submitter;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.scenarios.internal.orderers.Renewals;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.update.ConfigUpdates;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;
import java.util.regex.Pattern;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.CleanupMode;
import org.junit.jupiter.api.io.TempDir;

/** Runs Blockvine's BFT orderers from Fabric's files, with Fabric's tools and an unmodified Fabric 3.x peer. */
class BftInteropTest {
    private static final String PEER = "peer0.org1";

    @TempDir(cleanup = CleanupMode.ON_SUCCESS)
    Path temp;

    /**
     * Edits the newest configuration as JSON, has configtxlator work out the update, and submits it signed by every
     * admin.
     */
    private void updateWithConfigtxlator(FabricNetwork net, Consumer<JsonObject> edit) throws Exception {
        NodeClient client = net.client("orderer0");
        LedgerBlock newest = net.newest("orderer0");
        ChannelConfig config = client.configAt(newest);
        Path before = Files.write(temp.resolve("before.pb"), config.message().toByteArray());
        JsonObject json = JsonParser.parseString(
                        net.tool("configtxlator", "proto_decode", "--type", "common.Config", "--input", before))
                .getAsJsonObject();
        edit.accept(at(json, "channel_group/groups"));
        Path after = temp.resolve("after.pb");
        Path diff = temp.resolve("update.pb");
        net.tool(
                "configtxlator",
                "proto_encode",
                "--type",
                "common.Config",
                "--input",
                Files.writeString(temp.resolve("after.json"), json.toString()),
                "--output",
                after);
        net.tool(
                "configtxlator",
                "compute_update",
                "--channel_id",
                "mychannel",
                "--original",
                before,
                "--updated",
                after,
                "--output",
                diff);
        List<SigningIdentity> admins = net.admins(config.trust());
        RandomGenerator random = new SplittableRandom(newest.number());
        ByteString signed = ConfigUpdates.sign(ByteString.copyFrom(Files.readAllBytes(diff)), admins, random);
        try (Submitter submitter = client.submitter(newest)) {
            submitter.submit(List.of(EnvelopeDraft.of(
                            admins.get(0),
                            HeaderType.CONFIG_UPDATE,
                            "mychannel",
                            signed,
                            Instant.now(),
                            ByteString.EMPTY,
                            random)
                    .sign()));
        }
        await().atMost(ofMinutes(1))
                .until(() -> client.configAt(net.newest("orderer0")).sequence() == config.sequence() + 1);
    }

    private static JsonObject at(JsonObject root, String path) {
        JsonObject found = root;
        for (String key : Pattern.compile("/").splitAsStream(path).toList()) {
            found = found.getAsJsonObject(key);
        }
        return found;
    }

    @Test
    void aFabricPeerCommitsAThousandBlocksWithConfigBlocksAmongThem() throws Exception {
        try (FabricNetwork net = new FabricNetwork(temp.resolve("net"), "bft", "direct")) {
            Path root = net.folder().root();
            for (String orderer : net.orderers()) {
                net.startBlockvine(orderer, Map.of());
                assertThat(net.osnadmin(
                                orderer,
                                "join",
                                "-c",
                                "mychannel",
                                "-b",
                                net.folder().genesis()))
                        .contains("Status: 201", "\"consensusRelation\": \"consenter\"", "\"status\": \"active\"");
            }
            assertThat(net.osnadmin(
                            "orderer0",
                            "join",
                            "-c",
                            "mychannel",
                            "-b",
                            net.folder().genesis()))
                    .contains("Status: 405", "already exists");
            assertThat(net.osnadmin("orderer0", "list"))
                    .contains("Status: 200", "/participation/v1/channels/mychannel");
            assertThat(net.osnadmin("orderer0", "list", "-c", "other")).contains("Status: 404");
            net.startFabric(List.of(PEER));

            net.order(200);
            updateWithConfigtxlator(
                    net,
                    groups -> at(groups, "Orderer/values/BatchTimeout/value").addProperty("timeout", "200ms"));
            net.order(200);
            updateWithConfigtxlator(net, groups -> {
                at(groups, "Application/groups").remove("Org2MSP");
                at(groups, "Application/groups/Org1MSP/values/AnchorPeers/value")
                        .getAsJsonArray("anchor_peers")
                        .get(0)
                        .getAsJsonObject()
                        .addProperty("host", "localhost");
            });
            net.order(200);
            Path org2 = net.folder().read("peer0.org2").mspFolder().resolve("../../../msp");
            Cli.run("channel", "add-org", root, "--node", "orderer0", "--org", "Org2MSP", "--org-msp", org2)
                    .succeeded();
            Cli.run("channel", "remove-consenter", root, "--node", "orderer0", "--id", 4)
                    .succeeded();
            net.order(200);
            NodeFile fourth = net.folder().read("orderer3");
            Cli.run(
                            "channel",
                            "add-consenter",
                            root,
                            "--node",
                            "orderer0",
                            "--id",
                            7,
                            "--org",
                            "OrdererMSP",
                            "--address",
                            fourth.address(),
                            "--cert",
                            fourth.mspFolder().resolve("signcerts/orderer3.example.com-cert.pem"),
                            "--tls-cert",
                            fourth.mspFolder().resolveSibling("tls/server.crt"))
                    .succeeded();
            await().atMost(ofMinutes(1))
                    .until(() -> net.status("orderer3").getRole().equals("consenter"));
            net.killBlockvine("orderer1");
            net.order(195);

            net.awaitBlock(List.of("orderer0", PEER), 1000);
            LedgerBlock last = net.newest(PEER);
            assertThat(last.number()).isEqualTo(1000);
            assertThat(last.hash()).isEqualTo(net.newest("orderer0").hash());
            // The last blocks verify only under the last configuration, so the peer has applied every update.
            assertThat(net.client(PEER).configAt(last).sequence()).isEqualTo(5);
            assertThat(Files.readString(net.folder().log(PEER))).doesNotContain("PANI", "panic:");
        }
    }

    @Test
    void aFabricPeerCommitsWhatConsentersSignWithCertificatesRenewedForTheSameKeys() throws Exception {
        try (FabricNetwork net = new FabricNetwork(temp.resolve("net"), "bft", "direct")) {
            ExpiredListing.writeInto(net.folder());
            for (String orderer : net.orderers()) {
                net.startBlockvine(orderer, Map.of());
                net.osnadmin(
                        orderer, "join", "-c", "mychannel", "-b", net.folder().genesis());
            }
            net.startFabric(List.of(PEER));
            net.orderAndAwait(5, 10, List.of(PEER));

            for (String orderer : net.orderers()) {
                Renewals.renewFiles(
                        net.folder().read(orderer).mspFolder(), Instant.now().plus(ofDays(100)));
            }
            for (String orderer : net.orderers()) {
                await().atMost(ofMinutes(1))
                        .ignoreExceptions()
                        .until(() ->
                                Files.readString(net.folder().log(orderer)).matches("(?s).*opens again.*is at height.*")
                                        && net.status(orderer).getRole().equals("consenter"));
            }
            net.orderAndAwait(5, 10, List.of(PEER));

            NodeFile second = net.folder().read("orderer1");
            Cli.run(
                            "channel",
                            "update-consenter",
                            net.folder().root(),
                            "--node",
                            "orderer0",
                            "--address",
                            second.address(),
                            "--cert",
                            second.mspFolder().resolve("signcerts/orderer1.example.com-cert.pem"),
                            "--tls-cert",
                            second.mspFolder().resolveSibling("tls/server.crt"))
                    .succeeded();
            net.killBlockvine("orderer3");
            net.orderAndAwait(5, 10, List.of(PEER));
            assertThat(net.client(PEER).configAt(net.newest(PEER)).sequence()).isEqualTo(1);
            assertThat(Files.readString(net.folder().log(PEER))).doesNotContain("PANI", "panic:");
        }
    }

    @Test
    void aSmartBftConsenterIsNamedAsSuch() throws Exception {
        try (FabricNetwork net = new FabricNetwork(temp, "bft", "direct")) {
            net.startFabric(List.of("orderer1"));
            net.startBlockvine("orderer0", Map.of());
            net.osnadmin(
                    "orderer0", "join", "-c", "mychannel", "-b", net.folder().genesis());
            await().atMost(ofMinutes(1))
                    .untilAsserted(() -> assertThat(net.folder().log("orderer0"))
                            .content()
                            .contains("is not a Blockvine orderer", "all Blockvine or all Fabric"));
            assertThat(Cli.run("status", temp, "--node", "orderer0").succeeded())
                    .contains("consenter 2", "is not a Blockvine orderer");
        }
    }
}
