package dev.blockvine.cli.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.Polling;
import dev.blockvine.node.Blockvine;
import dev.blockvine.node.Replica;
import dev.blockvine.node.internal.embedded.EmbeddedNode;
import dev.blockvine.node.server.internal.LiveNode;
import dev.blockvine.node.server.internal.client.BlockReader;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.node.server.internal.client.Submitter;
import dev.blockvine.node.server.internal.operations.StatusText;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.files.KeyFiles;
import java.io.IOException;
import java.io.PrintWriter;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Runs the demo's scenario. The nodes share this JVM, but talk to each other only over sockets with mutual TLS. */
final class Demo implements AutoCloseable {
    private static final String CHANNEL = NetworkPlan.DEFAULT_CHANNEL;

    private static final String LATE_PEER = "peer2.org1";
    private static final List<String> ORG1 = List.of("peer0.org1", "peer1.org1");
    private static final List<String> ORG2 = List.of("peer0.org2", "peer1.org2");
    private static final Duration TIMEOUT = ofSeconds(60);
    private static final int FILLER_BYTES = 2000;

    private final NetworkFolder network;
    private final PrintWriter out;
    /** Maps the name of each running node to the action that stops it. */
    private final Map<String, Runnable> running = new LinkedHashMap<>();

    private final Map<String, Replica<Map<String, Long>>> replicas = new HashMap<>();
    private final Map<String, Supplier<NodeStatus>> statuses = new HashMap<>();
    private final Map<String, NodeClient> clients = new HashMap<>();
    private final RandomGenerator random = new SplittableRandom();

    Demo(NetworkFolder network, PrintWriter out) {
        this.network = network;
        this.out = out;
    }

    void run(String consensus) throws IOException, InterruptedException {
        out.println("1. Starting "
                + (network.orderers().size() == 1
                        ? "a solo orderer"
                        : network.orderers().size() + " " + consensus + " orderers")
                + " and two organisations of two peers, joined to " + CHANNEL);
        network.nodes().stream().filter(node -> !node.equals(LATE_PEER)).forEach(this::start);
        await(
                "the peers to meet and elect",
                () -> peers().stream().allMatch(peer -> status(peer).getMembersCount() == 3)
                        && leaders(ORG1).size() == 1
                        && leaders(ORG2).size() == 1);
        out.println("   Elected to pull from ordering: " + leaders(ORG1).get(0) + " and "
                + leaders(ORG2).get(0));

        try (Submitter submitter =
                client(ORG1.get(0)).submitter(client(ORG1.get(0)).block(CHANNEL, SeekInfos.OLDEST))) {
            out.println("2. Setting a = 100 and b = 200, then moving 10 from a to b");
            order(submitter, Stream.of("set a 100", "set b 200").map(ByteString::copyFromUtf8));
            order(submitter, Stream.of(ByteString.copyFromUtf8("move 10 a b")));
            out.println("   peer1.org2 answers: a = " + balance("peer1.org2", "a"));

            String stopped = leaders(ORG1).get(0);
            out.println("3. Stopping the leader " + stopped + ", and ordering more blocks");
            requireNonNull(running.remove(stopped)).run();
            long startNanos = System.nanoTime();
            order(submitter, filler(200));
            String survivor = ORG1.get(1 - ORG1.indexOf(stopped));
            await("a new leader", () -> status(survivor).getLeading());
            out.println("   " + survivor + " has taken over, and is at height "
                    + status(survivor).getHeight() + " after " + since(startNanos));

            out.println("4. Starting " + LATE_PEER + " late, with only the genesis block, and " + stopped + " again");
            startNanos = System.nanoTime();
            start(LATE_PEER);
            start(stopped);
            awaitAgreement();
            out.println("   " + LATE_PEER + " has caught up from height 1 to "
                    + status(LATE_PEER).getHeight() + " after " + since(startNanos) + ", by "
                    + status(LATE_PEER).getSource());
            if (orderers().size() > 1) {
                replaceOrderer(submitter, !consensus.equals(OrderingConfig.KAFKA));
            } else {
                order(submitter, filler(100));
            }
        }
        conclude();
    }

    private void replaceOrderer(Submitter submitter, boolean hasLeader) throws IOException, InterruptedException {
        await(
                "the orderers to have a leader",
                () -> !hasLeader || leaders(orderers()).size() == 1);
        String stopped = (hasLeader ? leaders(orderers()) : orderers()).get(0);
        out.println("5. Stopping " + (hasLeader ? "the leading" : "an") + " orderer, " + stopped
                + ", and ordering more blocks");
        requireNonNull(running.remove(stopped)).run();
        long startNanos = System.nanoTime();
        order(submitter, filler(100));
        out.println("   The other orderers have gone on to height " + ordered().getHeight() + " after "
                + since(startNanos));
    }

    private List<String> orderers() {
        return network.orderers().stream().filter(running::containsKey).toList();
    }

    /** Returns the status of the orderer with the greatest height. */
    private ChannelStatus ordered() {
        return orderers().stream()
                .map(this::status)
                .max(Comparator.comparingLong(ChannelStatus::getHeight))
                .orElseThrow();
    }

    private void conclude() throws IOException {
        ChannelStatus ordered = ordered();
        Table table = new Table("PEER", "HEIGHT", "LAST HASH", "COPIES RECEIVED", "a", "b");
        List<String> differing = new ArrayList<>();
        for (String peer : peers()) {
            ChannelStatus status = status(peer);
            long a = balance(peer, "a");
            long b = balance(peer, "b");
            table.add(
                    peer,
                    status.getHeight(),
                    StatusReport.shortHash(status.getLastHash()),
                    StatusText.copies(status),
                    a,
                    b);
            if (!status.getLastHash().equals(ordered.getLastHash()) || a != 90 || b != 210) {
                differing.add(peer);
            }
        }
        out.println();
        table.print(out, "   ");
        out.println();
        if (!differing.isEmpty()) {
            throw new IOException("The demo failed: " + String.join(", ", differing)
                    + " did not end with the orderer's chain and balances.");
        }
        out.println("All " + peers().size() + " peers agree with the ordering service.");
    }

    /** Submits the transactions, and waits until every running peer has them. */
    private void order(Submitter submitter, Stream<ByteString> contents) throws IOException, InterruptedException {
        List<EnvelopeDraft> drafts = contents.map(data -> client(ORG1.get(0)).transaction(CHANNEL, data))
                .toList();
        Set<String> awaited =
                drafts.stream().map(EnvelopeDraft::transactionId).collect(Collectors.toCollection(HashSet::new));
        try (BlockReader blocks = client(ORG2.get(0))
                .read(CHANNEL, SeekInfos.at(status(ORG2.get(0)).getHeight()), SeekInfos.NEVER)) {
            submitter.submit(drafts.stream().map(EnvelopeDraft::sign).toList());
            blocks.awaitTransactions(awaited, TIMEOUT, (id, number) -> {});
        }
        awaitAgreement();
    }

    private void awaitAgreement() throws IOException, InterruptedException {
        await(
                "every peer to reach the orderer's height",
                () -> peers().stream()
                        .allMatch(peer -> status(peer).getHeight() == ordered().getHeight()));
    }

    private Stream<ByteString> filler(int count) {
        return Stream.generate(() -> Randoms.bytes(FILLER_BYTES, random)).limit(count);
    }

    /** Returns an account's balance on a peer, as of the last block that the peer has. */
    private long balance(String peer, String account) {
        return requireNonNull(replicas.get(peer))
                .queryAfter(status(peer).getHeight() - 1, balances -> balances.getOrDefault(account, 0L))
                .orTimeout(TIMEOUT.toSeconds(), TimeUnit.SECONDS)
                .join();
    }

    private void start(String name) {
        if (network.isOrderer(name)) {
            LiveNode orderer = LiveNode.start(network.read(name), List.of(network.genesis()));
            running.put(name, orderer::close);
            statuses.put(name, orderer::status);
        } else {
            Blockvine peer = Blockvine.builder().settings(network.config(name)).start();
            running.put(name, peer::close);
            statuses.put(name, ((EmbeddedNode) peer)::report);
            replicas.put(
                    name,
                    peer.join(
                                    KeyFiles.read(network.genesis(), "the genesis block")
                                            .toByteArray(),
                                    DemoAccounts.REPLICATION)
                            .join());
        }
    }

    private NodeClient client(String node) {
        return clients.computeIfAbsent(node, network::connect);
    }

    private List<String> peers() {
        return network.nodes().stream()
                .filter(node -> running.containsKey(node) && !network.isOrderer(node))
                .toList();
    }

    private List<String> leaders(List<String> org) {
        return org.stream().filter(peer -> status(peer).getLeading()).toList();
    }

    private ChannelStatus status(String node) {
        return requireNonNull(statuses.get(node)).get().getChannels(0);
    }

    private static String since(long startNanos) {
        return String.format(Locale.ROOT, "%.1f s", (System.nanoTime() - startNanos) / 1e9);
    }

    private static void await(String what, Polling.Condition reached) throws IOException, InterruptedException {
        Polling.until(what, TIMEOUT, ofMillis(20), reached);
    }

    @Override
    public void close() {
        clients.values().forEach(NodeClient::close);
        running.values().forEach(Runnable::run);
    }
}
