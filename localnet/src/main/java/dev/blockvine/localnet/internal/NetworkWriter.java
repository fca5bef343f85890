package dev.blockvine.localnet.internal;

import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.files.KeyFiles;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Consenter;

/** Writes a network's folder. Paths in the settings are relative, so the folder can be moved. */
public final class NetworkWriter {
    private static final String DOMAIN = "example.com";
    private static final int PREFERRED_BLOCK_BYTES = 2 << 20;
    private static final int LARGEST_TRANSACTION_BYTES = 10 << 20;

    private static final String PEER_SETTINGS = """
      # Fabric's keys. A variable such as CORE_PEER_ID overrides the key of that name.
      peer:
        id: {name}
        listenAddress: {address}
        address: {address}
        localMspId: {mspId}
        mspConfigPath: {crypto}/msp
        fileSystemPath: data
        gossip:
          bootstrap: {bootstrap}
          externalEndpoint: {address}
          useLeaderElection: true
          orgLeader: false
        tls:
          enabled: true
          clientAuthRequired: true
          cert:
            file: {crypto}/tls/server.crt
          key:
            file: {crypto}/tls/server.key
          rootcert:
            file: {crypto}/tls/ca.crt
          clientRootCAs:
            files:
              - {crypto}/tls/ca.crt

      # The status page, health and metrics.
      operations:
        listenAddress: {operations}
      # Blockvine's own keys.
      blockvine:
        relay:
          enabled: true
      """;

    private static final String ORDERER_SETTINGS = """
      # Fabric's keys. A variable such as ORDERER_GENERAL_LISTENPORT overrides the key of that name.
      General:
        ListenAddress: {host}
        ListenPort: {port}
        LocalMSPID: {mspId}
        LocalMSPDir: {crypto}/msp
        TLS:
          Enabled: true
          ClientAuthRequired: true
          Certificate: {crypto}/tls/server.crt
          PrivateKey: {crypto}/tls/server.key
          RootCAs:
            - {crypto}/tls/ca.crt
          ClientRootCAs:
            - {crypto}/tls/ca.crt
      # The status page, health and metrics.
      Operations:
        ListenAddress: {operations}
      FileLedger:
        Location: data

      # For osnadmin and "blockvine channel join". Only the TLS key of the organisation's admin gets in.
      Admin:
        ListenAddress: {admin}
        TLS:
          Enabled: true
          Certificate: {crypto}/tls/server.crt
          PrivateKey: {crypto}/tls/server.key
          ClientRootCAs:
            - {crypto}/../../users/Admin@example.com/tls/client.crt
      """;

    private final NetworkFolder network;
    private final Iterator<Integer> ports;
    private final Iterator<Integer> operationsPorts;
    private final ChannelPlan channel;
    private final Instant now = Instant.now();
    private final RandomGenerator random = new SecureRandom();

    private NetworkWriter(Path root, NetworkPlan plan) {
        this.network = new NetworkFolder(root.toAbsolutePath(), List.of());
        this.ports = plan.ports().iterator();
        int nodes = plan.ordering().orderers()
                + plan.peersPerOrg().stream().mapToInt(peers -> peers).sum();
        this.operationsPorts = plan.ports().listIterator(plan.ports().size() - nodes);
        this.channel = new ChannelPlan(plan.channel());
    }

    /**
     * Writes the network that {@code plan} describes.
     *
     * @throws SetupException if the folder is not empty, so that no key is ever overwritten
     */
    public static NetworkFolder write(Path root, NetworkPlan plan) throws IOException {
        checkEmpty(root);
        NetworkWriter writer = new NetworkWriter(root, plan);
        writer.writeOrdering(plan.ordering());
        for (int i = 0; i < plan.peersPerOrg().size(); i++) {
            writer.writeOrg(i + 1, plan.peersPerOrg().get(i));
        }
        Files.write(
                writer.network.genesis(),
                writer.channel.genesis(writer.now, writer.random).toByteArray());
        return NetworkFolder.open(root);
    }

    private static void checkEmpty(Path root) {
        try (Stream<Path> entries = Files.list(Files.createDirectories(root.toAbsolutePath()))) {
            if (entries.findAny().isPresent()) {
                throw new SetupException(root + " is not empty", "Give a new or empty folder");
            }
        } catch (IOException e) {
            throw new SetupException(
                    "Cannot write to " + root + ": " + Text.cause(e), "Give a folder that this user may create");
        }
    }

    private void writeOrdering(NetworkPlan.Ordering ordering) throws IOException {
        Organisation org = Organisation.create("OrdererMSP", DOMAIN, KeyType.ECDSA_P256, now, random);
        CryptoFolder crypto = CryptoFolder.write(network.root().resolve("crypto/ordererOrganizations"), org);
        List<Endpoint> addresses = new ArrayList<>();
        List<Consenter> consenters = new ArrayList<>();
        for (int i = 0; i < ordering.orderers(); i++) {
            Endpoint address = nextAddress();
            Path home = crypto.addNode("orderer" + i, Organisation.ORDERER);
            writeSettings(
                    "orderer" + i,
                    NetworkFolder.ORDERER_FILE,
                    ORDERER_SETTINGS.replace("{admin}", nextAddress().toString()),
                    org,
                    address,
                    home);
            addresses.add(address);
            consenters.add(ChannelPlan.consenter(
                    i + 1,
                    address,
                    org.mspId(),
                    KeyFiles.read(home.resolve("msp/signcerts/" + home.getFileName() + "-cert.pem"), "a certificate"),
                    KeyFiles.read(home.resolve("tls/server.crt"), "a certificate")));
        }
        channel.putOrdererOrg(org.definition(), addresses);
        channel.setBatch(
                ordering.batchCount(), PREFERRED_BLOCK_BYTES, LARGEST_TRANSACTION_BYTES, ordering.batchTimeout());
        channel.orderBy(ordering.type(), consenters, ordering.kafkaBrokers());
    }

    /**
     * Writes one organisation of peers. Its first two peers are both bootstrap and anchor peers, so that a new peer
     * finds the rest of the network even while one of the two is down.
     */
    private void writeOrg(int number, int peers) throws IOException {
        Organisation org = Organisation.create(
                "Org" + number + "MSP", "org" + number + "." + DOMAIN, KeyType.ECDSA_P256, now, random);
        CryptoFolder crypto = CryptoFolder.write(network.root().resolve("crypto/peerOrganizations"), org);
        crypto.addUser("User1", Organisation.CLIENT);
        List<Endpoint> addresses =
                Stream.generate(this::nextAddress).limit(peers).toList();
        List<Endpoint> bootstrapPeers = addresses.subList(0, Math.min(2, peers));
        String template = PEER_SETTINGS.replace(
                "{bootstrap}", bootstrapPeers.stream().map(Endpoint::toString).collect(Collectors.joining(" ")));
        for (int i = 0; i < peers; i++) {
            writeSettings(
                    "peer" + i + ".org" + number,
                    NetworkFolder.PEER_FILE,
                    template,
                    org,
                    addresses.get(i),
                    crypto.addNode("peer" + i, Organisation.PEER));
        }
        channel.putApplicationOrg(org.definition(), bootstrapPeers);
    }

    private Endpoint nextAddress() {
        return new Endpoint(NetworkPlan.HOST, ports.next());
    }

    private void writeSettings(
            String name, String file, String template, Organisation org, Endpoint address, Path crypto)
            throws IOException {
        Path home = Files.createDirectories(network.home(name));
        Files.writeString(
                home.resolve(file),
                template.replace("{name}", name)
                        .replace("{mspId}", org.mspId())
                        .replace("{operations}", NetworkPlan.HOST + ":" + operationsPorts.next())
                        .replace("{address}", address.toString())
                        .replace("{host}", address.host())
                        .replace("{port}", Integer.toString(address.port()))
                        .replace("{crypto}", home.relativize(crypto).toString().replace('\\', '/')));
    }
}
