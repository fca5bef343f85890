import static java.nio.charset.StandardCharsets.UTF_8;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.Seeks;
import dev.blockvine.cli.internal.Main;
import dev.blockvine.node.Application;
import dev.blockvine.node.Blockvine;
import dev.blockvine.node.CheckpointPolicy;
import dev.blockvine.node.Codec;
import dev.blockvine.node.Replica;
import dev.blockvine.node.Replication;
import dev.blockvine.node.Transaction;
import dev.blockvine.node.internal.LiveNode;
import dev.blockvine.node.internal.client.NodeClient;
import dev.blockvine.node.internal.client.Submitter;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.testkit.internal.YamlEdit;
import dev.blockvine.testkit.internal.local.Folders;
import dev.blockvine.testkit.internal.local.LocalKafka;
import dev.blockvine.testkit.internal.local.NetworkFolder;
import dev.blockvine.testkit.internal.local.NetworkPlan;
import dev.blockvine.testkit.internal.local.NetworkWriter;
import dev.blockvine.testkit.internal.local.Polling;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Signer;
import dev.blockvine.trust.internal.provision.CertificateAuthority;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.Issued;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.SecureRandom;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Base64;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.orderer.ConsensusType;
import org.hyperledger.fabric.protos.orderer.etcdraft.ConfigMetadata;

/**
 * Runs small networks of release d996912, and leaves their folders as test data. It is compiled against that release's
 * jars by {@code write-data}, and not by Maven. A block is cut at two transactions and never by time, so a single
 * transaction stays in the log of Raft or Kafka.
 */
public final class WriteData {
    private static final String PEER = "peer0.org1";
    private static Path out;
    private static int nextPort = 30_100;

    private final String channel;
    private final NetworkFolder network;
    private final Map<String, LiveNode> running = new LinkedHashMap<>();
    private long height = 1;
    private int sent;

    public static void main(String[] args) throws Exception {
        out = Path.of(args[0]);
        try {
            solo();
            json();
            ram();
            bft();
            raft();
            kafka();
            refusedSigner();
            refusedMsp();
        } catch (Exception e) {
            e.printStackTrace();
            System.exit(1);
        }
        System.exit(0);
    }

    private static void solo() throws Exception {
        WriteData net = new WriteData("solo", "solo", 1, 4, List.of());
        net.set("orderer0", "blockvine.ledger.segmentSize", "1 MB");
        net.set("peer1.org1", "blockvine.ledger.window", "1 MB");
        net.start("orderer0", PEER, "peer1.org1");
        List<Blockvine> programs = new ArrayList<>();
        List<Replica<String>> replicas = new ArrayList<>();
        for (String peer : List.of("peer2.org1", "peer3.org1")) {
            Blockvine program = Blockvine.builder().settings(net.network.config(peer)).start();
            programs.add(program);
            replicas.add(program.join(Files.readAllBytes(net.network.genesis()), words()).get());
        }
        net.order(2, 100_000);
        net.update(plan -> plan.setAcl("any", "Readers"));
        net.order(6, 100_000);
        for (Replica<String> replica : replicas) {
            replica.queryAfter(9, state -> state).get();
            await("checkpoint 8", () -> replica.channel().status().checkpoint().orElse(0) == 8);
        }
        Thread.sleep(3000); // The proof is stored, and blocks are pruned, after status shows the checkpoint.
        programs.forEach(Blockvine::close);
        Folders.delete(net.network.home("peer3.org1").resolve("data"));
        net.finish("orderer0", PEER, "peer1.org1", "peer2.org1");
    }

    /** Returns an application whose state is the first word of every transaction. */
    private static Replication<String> words() {
        Application<String> application = new Application<>() {
            @Override
            public String initialState() {
                return "";
            }

            @Override
            public String apply(String state, Transaction transaction) {
                return state + new String(transaction.data(), UTF_8).strip() + " ";
            }
        };
        Codec<String> codec = new Codec<>() {
            @Override
            public void write(String state, OutputStream out) throws IOException {
                out.write(state.getBytes(UTF_8));
            }

            @Override
            public String read(InputStream in) throws IOException {
                return new String(in.readAllBytes(), UTF_8);
            }
        };
        return Replication.of("words", application, codec)
                .withInterval(4)
                .withCheckpoints(CheckpointPolicy.tolerating(1))
                .withPruning();
    }

    private static void json() throws Exception {
        WriteData net = new WriteData("json", "solo", 1, 1, List.of());
        net.set("orderer0", "General.LedgerType", "json");
        net.start("orderer0");
        net.order(2, 0);
        net.finish("orderer0");
    }

    private static void ram() throws Exception {
        WriteData net = new WriteData("ram", "solo", 1, 1, List.of());
        net.set("orderer0", "General.LedgerType", "ram");
        net.start("orderer0");
        net.order(1, 0);
        net.finish();
    }

    private static void bft() throws Exception {
        WriteData net = new WriteData("bft", "BFT", 4, 1, List.of());
        net.start("orderer0", "orderer1", "orderer2");
        net.order(1, 0);
        net.update(plan -> plan.setAcl("any", "Readers"));
        Path joinBlock = out.resolveSibling("join.block");
        Files.write(joinBlock, net.newest().bytes().toByteArray());
        net.order(2, 0);

        // Without a quorum, the next proposal is written to the write-ahead logs, but never becomes a block.
        net.running.remove("orderer2").close();
        try {
            net.submit(List.of("pending-1", "pending-2"));
        } catch (IOException noQuorum) {
            System.out.println("As expected: " + noQuorum.getMessage());
        }
        await("the proposal in the write-ahead log", () -> net.holds("orderer0", "pending-2"));
        net.stop();

        // With the other orderers down, this orderer stores the config block that it joins with, and can fetch nothing.
        LiveNode.start(net.network.read("orderer3"), List.of(joinBlock)).close();
        net.finish("orderer0", "orderer1", "orderer2");
    }

    private static void raft() throws Exception {
        WriteData net = new WriteData("raft", "etcdraft", 3, 1, List.of());
        net.start("orderer0", "orderer1", "orderer2");
        await("a leader", () -> net.running.values().stream()
                .anyMatch(node -> node.status().getChannels(0).getLeading()));
        net.order(1, 0);
        ConsensusType type = ConsensusType.parseFrom(new ChannelPlan(net.config())
                .group()
                .getGroupsOrThrow("Orderer")
                .getValuesOrThrow("ConsensusType")
                .getValue());
        ConfigMetadata.Builder metadata = ConfigMetadata.parseFrom(type.getMetadata()).toBuilder();
        metadata.getOptionsBuilder().setSnapshotIntervalSize(100_000);
        net.update(plan -> plan.setConsensus(
                type.toBuilder().setMetadata(metadata.build().toByteString()).build()));
        net.order(3, 30_000);
        net.submit(List.of("pending-1"));
        for (String orderer : net.network.orderers()) {
            await("the record in the Raft log", () -> net.holds(orderer, "pending-1"));
        }
        net.finish("orderer0", "orderer1", "orderer2");
    }

    private static void kafka() throws Exception {
        Path folder = out.resolveSibling("broker");
        try (LocalKafka broker = LocalKafka.create(folder, Map.of(), List.of("-XX:TieredStopAtLevel=1"))) {
            broker.start();
            WriteData net = new WriteData("kafka", "kafka", 1, 1, List.of(broker.address()));
            net.start("orderer0");
            net.order(2, 0);
            net.submit(List.of("pending-1"));
            net.finish("orderer0");

            // Blocks name their topic by its ID, so ordering can go on only with this broker's data. A clean stop keeps
            // that data small.
            ProcessHandle process = ProcessHandle.current().children().findFirst().orElseThrow();
            process.destroy();
            process.onExit().get();
            Files.move(folder.resolve("data"), net.network.root().resolve("broker"));
        }
    }

    /** The orderer's certificate names its role twice, which Fabric refuses. */
    private static void refusedSigner() throws Exception {
        WriteData net = new WriteData("refused-signer", "solo", 1, 1, List.of());
        Issued twice = net.orderingOrg()
                .authority()
                .issue("orderer0.example.com", Organisation.ORDERER, Organisation.ORDERER);
        Path msp = net.network.read("orderer0").mspFolder();
        Files.write(msp.resolve("signcerts/orderer0.example.com-cert.pem"), twice.certificatePem().toByteArray());
        Files.write(msp.resolve("keystore/priv_sk"), twice.keyPem().toByteArray());
        net.start("orderer0", PEER);
        net.order(2, 0);
        net.finish("orderer0", PEER);
    }

    /** An update gives the orderers' MSP a revoked TLS authority, which Fabric refuses. */
    private static void refusedMsp() throws Exception {
        WriteData net = new WriteData("refused-msp", "solo", 1, 1, List.of());
        Organisation org = net.orderingOrg();
        Issued revoked = org.tlsAuthority().intermediate("middle").own();
        net.start("orderer0", PEER);
        net.update(plan -> plan.putOrdererOrg(
                org.definition().toBuilder()
                        .addTlsIntermediateCerts(revoked.certificatePem())
                        .addRevocationList(org.tlsAuthority().revoke(List.of(revoked.certificate())))
                        .build(),
                List.of(net.network.read("orderer0").address())));
        net.order(2, 0);
        net.finish("orderer0", PEER);
    }

    private WriteData(String name, String type, int orderers, int peers, List<Endpoint> brokers) throws IOException {
        System.out.println("Writing " + name);
        NetworkPlan.Ordering ordering = new NetworkPlan.Ordering(type, orderers, 2, ofMinutes(10), brokers);
        List<Integer> ports = IntStream.range(0, NetworkPlan.portsFor(ordering, List.of(peers)))
                .mapToObj(unused -> nextPort++)
                .toList();
        if (!ports.stream().allMatch(NetworkPlan::isFree)) {
            throw new IOException("One of the ports " + ports + " is in use");
        }
        channel = "release1";
        network = NetworkWriter.write(out.resolve(name), new NetworkPlan(channel, ordering, List.of(peers), ports));
        Files.write(network.root().resolve("ports.txt"), ports.stream().map(String::valueOf).toList());
    }

    private void set(String node, String key, String value) throws IOException {
        YamlEdit.set(network.config(node), key, value);
    }

    private void start(String... nodes) {
        for (String node : nodes) {
            running.put(node, LiveNode.start(network.read(node), List.of(network.genesis())));
        }
    }

    private void stop() {
        running.values().forEach(LiveNode::close);
        running.clear();
    }

    /**
     * Has blocks ordered whose transactions are {@code tx-1}, {@code tx-2} and so on, each followed by {@code padding}
     * spaces.
     */
    private void order(int blocks, int padding) throws Exception {
        for (int i = 0; i < blocks; i++) {
            submit(List.of("tx-" + ++sent + " ".repeat(padding), "tx-" + ++sent + " ".repeat(padding)));
            awaitNextBlock();
        }
    }

    private void submit(List<String> texts) throws Exception {
        try (NodeClient user = network.connect(PEER);
                Submitter submitter = user.submitter(LedgerBlock.parse(ByteString.copyFrom(Files.readAllBytes(network.genesis()))))) {
            submitter.submit(texts.stream()
                    .map(text -> user.transaction(channel, ByteString.copyFromUtf8(text)).sign())
                    .toList());
        }
    }

    private void update(ChannelPlan.Edit edit) throws Exception {
        ChannelConfig config = config();
        ChannelPlan plan = new ChannelPlan(config);
        edit.apply(plan);
        List<Signer> admins = Stream.of("orderer0", PEER)
                .map(network::read)
                .map(node -> node.signer(NetworkFolder.adminBeside(node).orElseThrow().resolve("msp"), "admin", config.trust()))
                .toList();
        try (NodeClient client = network.connect("orderer0");
                Submitter submitter = client.submitter(newest())) {
            submitter.submit(List.of(client.update(config, plan.group(), admins)));
        }
        awaitNextBlock();
    }

    private LedgerBlock newest() throws IOException {
        try (NodeClient client = network.connect("orderer0")) {
            return client.block(channel, Seeks.NEWEST);
        }
    }

    private ChannelConfig config() throws IOException {
        try (NodeClient client = network.connect("orderer0")) {
            return client.configAt(newest());
        }
    }

    private void awaitNextBlock() throws Exception {
        height++;
        await("height " + height, () -> running.values().stream()
                .allMatch(node -> node.status().getChannels(0).getHeight() == height));
    }

    private boolean holds(String node, String text) throws IOException {
        for (Path file : filesBelow(network.home(node))) {
            if (new String(Files.readAllBytes(file), UTF_8).contains(text)) {
                return true;
            }
        }
        return false;
    }

    /**
     * Loads the ordering organisation from the keys that were written for it. The release has no public way to do that.
     */
    private Organisation orderingOrg() throws Exception {
        List<CertificateAuthority> authorities = new ArrayList<>();
        for (String kind : List.of("ca", "tlsca")) {
            Path folder = network.root().resolve("crypto/ordererOrganizations/example.com").resolve(kind);
            X509Certificate certificate;
            try (InputStream in = Files.newInputStream(folder.resolve(kind + ".example.com-cert.pem"))) {
                certificate = (X509Certificate) CertificateFactory.getInstance("X.509").generateCertificate(in);
            }
            byte[] key = Base64.getMimeDecoder()
                    .decode(Files.readString(folder.resolve("priv_sk")).replaceAll("-----.*", ""));
            KeyPair keys = new KeyPair(
                    certificate.getPublicKey(), KeyFactory.getInstance("EC").generatePrivate(new PKCS8EncodedKeySpec(key)));
            var constructor = CertificateAuthority.class.getDeclaredConstructor(CertificateAuthority.Terms.class, Issued.class);
            constructor.setAccessible(true);
            authorities.add(constructor.newInstance(
                    CertificateAuthority.Terms.standard("example.com", KeyType.ECDSA_P256, Instant.now(), new SecureRandom()),
                    new Issued(kind + ".example.com", certificate, keys)));
        }
        return new Organisation("OrdererMSP", "example.com", authorities.get(0), authorities.get(1));
    }

    /**
     * Stops the network, and lists in each named node's {@code blocks.sha256} what the release itself exports from its
     * ledger.
     */
    private void finish(String... nodes) throws Exception {
        stop();
        for (String node : nodes) {
            Path export = out.resolveSibling("export");
            PrintWriter console = new PrintWriter(System.out, true);
            if (Main.run(console, console, "export", network.home(node).toString(), "--out", export.toString()) != 0) {
                throw new IOException("The ledger of " + node + " cannot be exported");
            }
            List<String> lines = new ArrayList<>();
            for (Path file : filesBelow(export)) {
                lines.add(Hashes.hex(Hashes.sha256(ByteString.copyFrom(Files.readAllBytes(file)))) + "  " + export.relativize(file));
            }
            Files.write(network.home(node).resolve("blocks.sha256"), lines);
            Folders.delete(export);
        }
    }

    private static List<Path> filesBelow(Path folder) throws IOException {
        try (Stream<Path> all = Files.walk(folder)) {
            return all.filter(Files::isRegularFile).sorted().toList();
        }
    }

    private static void await(String goal, Polling.Condition reached) throws Exception {
        Polling.until(goal, ofMinutes(2), ofMillis(100), reached);
    }
}
