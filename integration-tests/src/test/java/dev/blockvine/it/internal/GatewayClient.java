package dev.blockvine.it.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.trust.internal.files.KeyFiles;
import io.grpc.Grpc;
import io.grpc.ManagedChannel;
import io.grpc.TlsChannelCredentials;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.hyperledger.fabric.client.Gateway;
import org.hyperledger.fabric.client.GatewayException;
import org.hyperledger.fabric.client.Hash;
import org.hyperledger.fabric.client.Network;
import org.hyperledger.fabric.client.Status;
import org.hyperledger.fabric.client.identity.Signers;
import org.hyperledger.fabric.client.identity.X509Identity;
import org.hyperledger.fabric.protos.gateway.CommitStatusRequest;
import org.hyperledger.fabric.protos.gateway.SignedCommitStatusRequest;
import org.hyperledger.fabric.protos.msp.SerializedIdentity;

/** Fabric's official client, connected to one node as a user of its organisation. */
final class GatewayClient implements AutoCloseable {
    private final ManagedChannel channel;
    private final Gateway gateway;

    GatewayClient(NodeFile node) throws Exception {
        Path tls = node.mspFolder().resolveSibling("tls");
        Path user = NetworkFolder.userBeside(node).orElseThrow();
        X509Certificate certificate;
        try (Stream<Path> files = Files.list(user.resolve("signcerts"))) {
            certificate = KeyFiles.certificates(files.findFirst().orElseThrow(), "the user")
                    .get(0);
        }
        channel = Grpc.newChannelBuilder(
                        node.address().toString(),
                        TlsChannelCredentials.newBuilder()
                                .trustManager(tls.resolve("ca.crt").toFile())
                                .keyManager(
                                        tls.resolve("server.crt").toFile(),
                                        tls.resolve("server.key").toFile())
                                .build())
                .maxInboundMessageSize(100 << 20)
                .build();
        gateway = Gateway.newInstance()
                .identity(new X509Identity(node.mspId(), certificate))
                .signer(Signers.newPrivateKeySigner(
                        KeyFiles.privateKey(user.resolve("keystore/priv_sk"), "the user", certificate)))
                .hash(Hash.SHA256)
                .tlsClientCertificateHash(Hash.SHA256.apply(
                        node.tls().client().certificates().get(0).getEncoded()))
                .connection(channel)
                .commitStatusOptions(options -> options.withDeadlineAfter(1, TimeUnit.MINUTES))
                .connect();
    }

    Network network() {
        return gateway.getNetwork("mychannel");
    }

    /**
     * Waits for the peer to report whether a transaction is valid. Another client may have submitted the transaction.
     */
    Status commitStatus(String transactionId) throws GatewayException {
        CommitStatusRequest request = CommitStatusRequest.newBuilder()
                .setChannelId("mychannel")
                .setTransactionId(transactionId)
                .setIdentity(SerializedIdentity.newBuilder()
                        .setMspid(gateway.getIdentity().getMspId())
                        .setIdBytes(ByteString.copyFrom(gateway.getIdentity().getCredentials()))
                        .build()
                        .toByteString())
                .build();
        return gateway.newCommit(SignedCommitStatusRequest.newBuilder()
                        .setRequest(request.toByteString())
                        .build()
                        .toByteArray())
                .getStatus();
    }

    @Override
    public void close() {
        gateway.close();
        channel.shutdownNow();
    }
}
