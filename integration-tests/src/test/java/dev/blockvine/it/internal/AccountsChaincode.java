package dev.blockvine.it.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.FutureTask;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.peer.Response;
import org.hyperledger.fabric.shim.ChaincodeBase;
import org.hyperledger.fabric.shim.ChaincodeServerProperties;
import org.hyperledger.fabric.shim.ChaincodeStub;
import org.hyperledger.fabric.shim.NettyChaincodeServer;
import org.hyperledger.fabric.shim.ResponseUtils;

/**
 * A chaincode that keeps account balances. It is built on Fabric's Java shim, and runs in this JVM as an external
 * service.
 */
final class AccountsChaincode extends ChaincodeBase implements AutoCloseable {
    static final String NAME = "accounts";

    private static final String COLLECTIONS = """
            [{"name": "secrets", "policy": "OR('Org1MSP.member', 'Org2MSP.member')", "requiredPeerCount": 1, "maxPeerCount": 3,
              "blockToLive": 0, "memberOnlyRead": true, "memberOnlyWrite": true}]""";

    private final FabricNetwork net;
    private final Path folder;
    private NettyChaincodeServer server;

    /**
     * Gives the peers an external builder that only hands them the chaincode's address. The peers must not have started
     * yet.
     */
    AccountsChaincode(FabricNetwork net, List<String> peers) throws IOException {
        this.net = net;
        this.folder = Files.createDirectories(net.folder().root().resolve("chaincode/bin"))
                .getParent();
        Map<String, String> scripts = Map.of(
                "detect",
                "true",
                "build",
                "cp \"$1\"/connection.json \"$3\"",
                "release",
                "mkdir -p \"$2\"/chaincode/server && cp \"$1\"/connection.json \"$2\"/chaincode/server");
        for (Map.Entry<String, String> script : scripts.entrySet()) {
            Files.setPosixFilePermissions(
                    Files.writeString(
                            folder.resolve("bin/" + script.getKey()), "#!/bin/sh\n" + script.getValue() + "\n"),
                    PosixFilePermissions.fromString("rwx------"));
        }
        for (String peer : peers) {
            net.set(peer, "chaincode.externalBuilders", List.of(Map.of("name", "service", "path", folder.toString())));
        }
    }

    /**
     * Installs the chaincode on the peers, and has the first peer of each organisation approve and commit the
     * chaincode's definition.
     */
    void deploy(List<String> peers) throws Exception {
        int port;
        try (ServerSocket free = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            port = free.getLocalPort();
        }
        Files.writeString(
                folder.resolve("connection.json"),
                "{\"address\": \"127.0.0.1:" + port + "\", \"dial_timeout\": \"10s\"}");
        Files.writeString(folder.resolve("metadata.json"), "{\"type\": \"ccaas\", \"label\": \"" + NAME + "\"}");
        Cli.exec(new ProcessBuilder(
                                "sh",
                                "-c",
                                "tar czf code.tar.gz connection.json && tar czf package.tgz metadata.json code.tar.gz")
                        .directory(folder.toFile()))
                .succeeded();
        Path archive = folder.resolve("package.tgz");
        String id = NAME + ":" + Hashes.hex(Hashes.sha256(ByteString.copyFrom(Files.readAllBytes(archive))));
        serve(id, port);
        for (String peer : peers) {
            net.asAdmin(peer, "lifecycle", "chaincode", "install", archive);
        }
        List<Object> definition = List.of(
                "-C",
                "mychannel",
                "-n",
                NAME,
                "-v",
                "1",
                "--sequence",
                "1",
                "--collections-config",
                Files.writeString(folder.resolve("collections.json"), COLLECTIONS),
                "-o",
                net.folder().read("orderer0").address(),
                "--tls",
                "--cafile",
                net.tlsRoots("orderer0"));
        List<Object> endorsers = new ArrayList<>();
        for (String peer : List.of("peer0.org1", "peer0.org2")) {
            lifecycle(peer, "approveformyorg", definition, List.of("--package-id", id), peers);
            endorsers.addAll(List.of(
                    "--peerAddresses", net.folder().read(peer).address(), "--tlsRootCertFiles", net.tlsRoots(peer)));
        }
        lifecycle("peer0.org1", "commit", definition, endorsers, peers);
    }

    private void lifecycle(String peer, String verb, List<Object> definition, List<Object> more, List<String> peers)
            throws Exception {
        long number = net.newest("orderer0").number() + 1;
        // The command is told not to wait, because it would give up after 30 s, when the peers may still be electing a
        // leader.
        net.asAdmin(
                peer,
                Stream.of(List.of("lifecycle", "chaincode", verb, "--waitForEvent=false"), definition, more)
                        .flatMap(List::stream)
                        .toArray());
        net.awaitBlock(peers, number);
    }

    private void serve(String id, int port) throws IOException {
        processCommandLineOptions(new String[] {"-i", id});
        org.hyperledger.fabric.metrics.Metrics.initialize(getChaincodeConfig());
        org.hyperledger.fabric.traces.Traces.initialize(getChaincodeConfig());
        java.util.logging.Logger.getLogger("").setLevel(java.util.logging.Level.OFF);
        ChaincodeServerProperties properties = new ChaincodeServerProperties();
        properties.setServerAddress(new InetSocketAddress(InetAddress.getLoopbackAddress(), port));
        properties.setMaxInboundMessageSize(100 << 20);
        server = new NettyChaincodeServer(this, properties);
        new Thread(new FutureTask<>(() -> {
                    server.start();
                    return null;
                }))
                .start();
    }

    /** Returns the account's balance in the state of one peer. */
    String balance(String peer, String account) throws Exception {
        return net.asAdmin(
                        peer,
                        "chaincode",
                        "query",
                        "-C",
                        "mychannel",
                        "-n",
                        NAME,
                        "-c",
                        "{\"Args\": [\"query\", \"" + account + "\"]}")
                .strip();
    }

    @Override
    public Response init(ChaincodeStub stub) {
        return ResponseUtils.newSuccessResponse();
    }

    @Override
    public Response invoke(ChaincodeStub stub) {
        List<String> args = stub.getParameters();
        switch (stub.getFunction()) {
            case "open" -> stub.putStringState(args.get(0), args.get(1));
            case "move" -> {
                add(stub, args.get(0), -Long.parseLong(args.get(2)));
                add(stub, args.get(1), Long.parseLong(args.get(2)));
            }
            case "announce" -> stub.setEvent(args.get(0), new byte[0]);
            case "hide" ->
                stub.putPrivateData("secrets", args.get(0), stub.getTransient().get("secret"));
            default -> {
                return ResponseUtils.newSuccessResponse(stub.getState(args.get(0)));
            }
        }
        return ResponseUtils.newSuccessResponse();
    }

    private static void add(ChaincodeStub stub, String account, long amount) {
        stub.putStringState(account, Long.toString(Long.parseLong(stub.getStringState(account)) + amount));
    }

    @Override
    public void close() {
        if (server != null) {
            server.stop();
        }
    }
}
