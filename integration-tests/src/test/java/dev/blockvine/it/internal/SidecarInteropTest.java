package dev.blockvine.it.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.blockvine.scenarios.internal.processes.YamlEdit;
import dev.blockvine.testkit.internal.TcpProxy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.hyperledger.fabric.client.Contract;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.CleanupMode;
import org.junit.jupiter.api.io.TempDir;

/**
 * A running network of unmodified Fabric peers adopts sidecars, one peer at a time, and one peer gives its sidecar up again. Every
 * connection to an orderer leads through a proxy that counts bytes. The channel lists one set of proxies, whose traffic is called direct,
 * and each organisation's sidecars use a set of their own.
 */
class SidecarInteropTest {
    private static final List<String> PEERS = List.of("peer0.org1", "peer1.org1", "peer0.org2", "peer1.org2");
    private static final List<String> SIDECARS = List.of("peer2.org1", "peer3.org1", "peer2.org2", "peer3.org2");
    private static final int BLOCK_BYTES = 200_000;
    private static final int MEASURED_BLOCKS = 30;

    /**
     * How many blocks a sidecar keeps. The measured blocks fit, because a Fabric peer that fell below the window would make its
     * sidecar fetch blocks a second time, and the count of copies would then depend on that peer's speed.
     */
    private static final int WINDOW_BLOCKS = 40;

    /**
     * An ordering service, and the test's limits on direct traffic, which is traffic that bypasses the sidecars. The
     * limits are tight for Raft. Under BFT the test's own client adds to the direct traffic: it dials a SmartBFT
     * orderer again after each duplicate transaction, and those handshakes are counted.
     */
    private enum Ordering {
        RAFT(0.01, BLOCK_BYTES),
        SMART_BFT(0.25, 10 * BLOCK_BYTES),
        BLOCKVINE_BFT(0.25, 10 * BLOCK_BYTES);

        /**
         * The limit on direct traffic while the measured blocks are ordered, as a multiple of their total size. One
         * peer that read from the orderers directly would cause a value of 1.
         */
        final double directCopies;

        /**
         * The limit on direct traffic, in bytes, from the end of the measured blocks, through the faults, until a
         * stopped peer has caught up.
         */
        final long directBytesUnderFaults;

        Ordering(double directCopies, long directBytesUnderFaults) {

            this.directCopies = directCopies;
            this.directBytesUnderFaults = directBytesUnderFaults;
        }
    }

    @TempDir(cleanup = CleanupMode.ON_SUCCESS)
    Path temp;

    private final List<TcpProxy> listed = new ArrayList<>();
    private final List<List<TcpProxy>> byOrg = List.of(new ArrayList<>(), new ArrayList<>());

    @AfterEach
    void closeProxies() throws IOException {
        for (TcpProxy proxy : Stream.of(listed, byOrg.get(0), byOrg.get(1))
                .flatMap(List::stream)
                .toList()) {
            proxy.close();
        }
    }

    @Test
    void underFabricsRaft() throws Exception {
        peersRunAChaincodeThroughSidecarsAndOutliveTheirFaults(Ordering.RAFT);
    }

    @Test
    void underFabricsSmartBft() throws Exception {
        peersRunAChaincodeThroughSidecarsAndOutliveTheirFaults(Ordering.SMART_BFT);
    }

    @Test
    void underBlockvinesBft() throws Exception {
        peersRunAChaincodeThroughSidecarsAndOutliveTheirFaults(Ordering.BLOCKVINE_BFT);
    }

    private void peersRunAChaincodeThroughSidecarsAndOutliveTheirFaults(Ordering ordering) throws Exception {
        try (FabricNetwork net = new FabricNetwork(temp, ordering == Ordering.RAFT ? "raft" : "bft", "direct");
                AccountsChaincode chaincode = new AccountsChaincode(net, PEERS)) {
            startOrdering(net, ordering == Ordering.BLOCKVINE_BFT);
            net.startFabric(PEERS);
            net.awaitOrdering();
            chaincode.deploy(PEERS);
            net.reconfigure(plan -> plan.setBatch(1, 1 << 20, 10 << 20, ofMillis(100)));
            net.awaitBlock(PEERS, net.newest("orderer0").number());
            Path configBlock = temp.resolve("config.block");
            net.asAdmin("peer0.org1", "channel", "fetch", "config", configBlock, "-c", "mychannel");
            String original = Files.readString(net.folder().config("peer1.org2"));
            for (int i = 0; i < PEERS.size(); i++) {
                adopt(net, i, configBlock);
                net.orderAndAwait(2, 1000, PEERS);
            }

            try (GatewayClient client = new GatewayClient(net.folder().read("peer0.org1"))) {
                Contract accounts = client.network().getContract(AccountsChaincode.NAME);
                await().atMost(ofMinutes(1))
                        .pollInterval(ofSeconds(2))
                        .ignoreExceptions()
                        .until(() -> accounts.newProposal("open")
                                        .addArguments("a", "100")
                                        .build()
                                        .endorse()
                                != null);
                submit(net, ordering, accounts, "open", "a", "100");
                submit(net, ordering, accounts, "open", "b", "200");
                submit(net, ordering, accounts, "move", "a", "b", "10");
            }
            assertThat(chaincode.balance("peer1.org2", "a")).isEqualTo("90");

            String leader = net.awaitLeader(SIDECARS.subList(0, 2));
            net.awaitLeader(SIDECARS.subList(2, 4));
            List<Long> before = bytesServed();
            net.orderAndAwait(MEASURED_BLOCKS, BLOCK_BYTES, PEERS);
            List<Long> after = bytesServed();
            List<Double> copies = IntStream.range(0, 3)
                    .mapToObj(i -> (after.get(i) - before.get(i)) / ((double) MEASURED_BLOCKS * BLOCK_BYTES))
                    .toList();
            System.out.println("Copies served by " + ordering + " to peers directly, to org1 and to org2: " + copies);
            assertThat(copies.get(0)).isLessThan(ordering.directCopies);
            assertThat(copies.subList(1, 3))
                    .allSatisfy(served -> assertThat(served).isBetween(1.0, 1.1));

            net.killBlockvine(leader);
            net.orderAndAwait(20, BLOCK_BYTES, PEERS);
            net.startBlockvine(leader, Map.of(), configBlock);
            net.awaitBlock(List.of(leader), net.newest("orderer0").number());

            byOrg.get(0).forEach(proxy -> proxy.setCut(true));
            try (GatewayClient client = new GatewayClient(net.folder().read("peer0.org2"))) {
                submit(net, ordering, client.network().getContract(AccountsChaincode.NAME), "move", "a", "b", "10");
            }
            net.orderAndAwait(20, 1000, PEERS);
            assertThat(chaincode.balance("peer1.org1", "a")).isEqualTo("80");
            byOrg.get(0).forEach(proxy -> proxy.setCut(false));

            // When the stopped peer comes back, it needs blocks that are far older than any that the sidecars still
            // keep.
            long stoppedAt = net.newest("peer1.org1").number();
            net.stopFabric("peer1.org1");
            net.orderAndAwait(WINDOW_BLOCKS + 25, BLOCK_BYTES, SIDECARS);
            assertThat(net.status("peer3.org1").getFirstBlock()).isGreaterThan(stoppedAt + 10);
            // A SmartBFT orderer that has fallen behind under load catches up through the listed endpoints too.
            long direct = (ordering == Ordering.SMART_BFT ? bytesServed() : after).get(0);
            net.startFabric(List.of("peer1.org1"));
            net.orderAndAwait(1, 1000, PEERS);
            assertThat(bytesServed().get(0) - direct).isLessThan(ordering.directBytesUnderFaults);

            for (String sidecar : SIDECARS) {
                assertThat(net.client(sidecar).status().getRefusedMap().values())
                        .containsOnly(0L);
                assertThat(net.status(sidecar).getWarningsList()).isEmpty();
                assertThat(Cli.run("verify", net.folder().home(sidecar)).succeeded())
                        .contains("trusting config block");
            }

            net.stopFabric("peer1.org2");
            Files.writeString(net.folder().config("peer1.org2"), original);
            net.killBlockvine("peer2.org2");
            net.killBlockvine("peer3.org2");
            net.startFabric(List.of("peer1.org2"));
            net.orderAndAwait(2, 1000, List.of("peer1.org2"));
        }
    }

    /**
     * Starts the orderers behind their proxies. The one Raft orderer is listed twice, as a standby sidecar needs a
     * second endpoint.
     */
    private void startOrdering(FabricNetwork net, boolean ours) throws Exception {
        List<String> orderers = net.orderers();
        for (int i = 0; i < Math.max(2, orderers.size()); i++) {
            int port = net.folder()
                    .read(orderers.get(i % orderers.size()))
                    .address()
                    .port();
            for (List<TcpProxy> way : List.of(listed, byOrg.get(0), byOrg.get(1))) {
                way.add(new TcpProxy(port));
            }
        }
        net.setOrdering(
                "Organizations.0.OrdererEndpoints",
                listed.stream().map(proxy -> proxy.address().toString()).toList());
        if (!ours) {
            net.startFabric(orderers);
            return;
        }
        for (String orderer : orderers) {
            net.startBlockvine(orderer, Map.of());
            net.osnadmin(orderer, "join", "-c", "mychannel", "-b", net.folder().genesis());
        }
    }

    /** Puts a sidecar in front of a peer, by the steps of docs/sidecar.md. */
    private void adopt(FabricNetwork net, int index, Path configBlock) throws Exception {
        String sidecar = SIDECARS.get(index);
        Path settings = net.folder().config(sidecar);
        net.set(sidecar, "peer.gossip.orgLeader", false);
        net.set(sidecar, "peer.gossip.useLeaderElection", true);
        net.set(sidecar, "blockvine.ledger.window", WINDOW_BLOCKS * BLOCK_BYTES);
        net.set(
                sidecar,
                "peer.deliveryclient.addressOverrides",
                IntStream.range(0, listed.size())
                        .mapToObj(i -> Map.of(
                                "from",
                                listed.get(i).address().toString(),
                                "to",
                                byOrg.get(index / 2).get(i).address().toString()))
                        .toList());
        YamlEdit.merge(
                settings,
                Cli.run("sidecar", "--config", settings, "--block", configBlock, "--for", "node")
                        .succeeded());
        net.startBlockvine(sidecar, Map.of(), configBlock);
        YamlEdit.merge(
                net.folder().config(PEERS.get(index)),
                Cli.run(
                                "sidecar",
                                "--config",
                                settings,
                                "--for",
                                "peer",
                                "--standby",
                                net.folder().read(SIDECARS.get(index ^ 1)).address())
                        .succeeded());
        net.stopFabric(PEERS.get(index));
        net.startFabric(List.of(PEERS.get(index)));
    }

    /**
     * Submits a transaction and waits until every peer has it, since every endorser needs the state that the next
     * transaction reads.
     */
    private static void submit(FabricNetwork net, Ordering ordering, Contract contract, String name, String... args)
            throws Exception {
        long number = net.newest("orderer0").number() + 1;
        try {
            contract.submitTransaction(name, args);
        } catch (org.hyperledger.fabric.client.SubmitException e) {
            if (ordering == Ordering.RAFT) {
                throw e;
            }
            // With one transaction to a block, SmartBFT may have ordered the transaction before the Gateway has sent it
            // to a quorum of orderers.
            assertThat(e.getDetails()).anyMatch(detail -> detail.getMessage().contains("request already processed"));
        }
        net.awaitBlock(PEERS, number);
    }

    private List<Long> bytesServed() {
        return Stream.of(listed, byOrg.get(0), byOrg.get(1))
                .map(way -> way.stream().mapToLong(TcpProxy::bytesBack).sum())
                .toList();
    }
}
