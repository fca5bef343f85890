package dev.blockvine.bridge.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import com.google.protobuf.Timestamp;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.util.OptionalLong;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.common.BlockchainInfo;
import org.hyperledger.fabric.protos.common.ChannelHeader;
import org.hyperledger.fabric.protos.common.Header;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.peer.ChaincodeHeaderExtension;
import org.hyperledger.fabric.protos.peer.ChaincodeID;
import org.hyperledger.fabric.protos.peer.ChaincodeInvocationSpec;
import org.hyperledger.fabric.protos.peer.ChaincodeProposalPayload;
import org.hyperledger.fabric.protos.peer.Proposal;
import org.hyperledger.fabric.protos.peer.ProposalResponse;
import org.hyperledger.fabric.protos.peer.Response;
import org.hyperledger.fabric.protos.peer.SignedProposal;

/**
 * Asks a Fabric peer for its ledger's height, as {@code peer channel getinfo} does. The peer's gossip announces its
 * height only every few seconds.
 */
public final class HeightQuery {
    private static final Duration TIMEOUT = ofSeconds(3);
    private static final ChaincodeID LEDGER_QUERIES =
            ChaincodeID.newBuilder().setName("qscc").build();

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final ConnectionPool pool;

    public HeightQuery(NodeRuntime runtime, SigningIdentity signer, ConnectionPool pool) {
        this.runtime = runtime;
        this.signer = signer;
        this.pool = pool;
    }

    /** Asks for the peer's height on a channel. The answer is empty if the peer cannot be reached or refuses. */
    public void ask(OrderingConfig.Address peer, String channel, Consumer<OptionalLong> onAnswer) {
        ByteString proposal = proposal(channel);
        runtime.cpu()
                .submit(
                        () -> SignedProposal.newBuilder()
                                .setProposalBytes(proposal)
                                .setSignature(signer.sign(proposal))
                                .build()
                                .toByteString(),
                        request -> pool.ask(
                                peer,
                                Methods.ENDORSER,
                                request,
                                TIMEOUT,
                                answer -> onAnswer.accept(heightIn(answer)),
                                cause -> onAnswer.accept(OptionalLong.empty())));
    }

    private ByteString proposal(String channel) {
        ByteString nonce = Randoms.bytes(EnvelopeDraft.NONCE_BYTES, runtime.random());
        ChannelHeader header = ChannelHeader.newBuilder()
                .setType(HeaderType.ENDORSER_TRANSACTION_VALUE)
                .setTxId(ParsedEnvelope.idOf(nonce, signer.identity().bytes()))
                .setTimestamp(
                        Timestamp.newBuilder().setSeconds(runtime.loop().now().getEpochSecond()))
                .setExtension(ChaincodeHeaderExtension.newBuilder()
                        .setChaincodeId(LEDGER_QUERIES)
                        .build()
                        .toByteString())
                .build();
        ChaincodeInvocationSpec.Builder invocation = ChaincodeInvocationSpec.newBuilder();
        invocation
                .getChaincodeSpecBuilder()
                .setChaincodeId(LEDGER_QUERIES)
                .getInputBuilder()
                .addArgs(ByteString.copyFromUtf8("GetChainInfo"))
                .addArgs(ByteString.copyFromUtf8(channel));
        return Proposal.newBuilder()
                .setHeader(Header.newBuilder()
                        .setChannelHeader(header.toByteString())
                        .setSignatureHeader(signer.header(nonce).toByteString())
                        .build()
                        .toByteString())
                .setPayload(ChaincodeProposalPayload.newBuilder()
                        .setInput(invocation.build().toByteString())
                        .build()
                        .toByteString())
                .build()
                .toByteString();
    }

    private static OptionalLong heightIn(ByteString answer) {
        try {
            Response response =
                    Wire.parse(ProposalResponse.parser(), answer, "the answer").getResponse();
            long height = Wire.parse(BlockchainInfo.parser(), response.getPayload(), "the answer")
                    .getHeight();
            return response.getStatus() == Status.SUCCESS_VALUE && height > 0
                    ? OptionalLong.of(height)
                    : OptionalLong.empty();
        } catch (InvalidDataException e) {
            return OptionalLong.empty();
        }
    }
}
