package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.ConnectionPool;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.ClusterHello;
import dev.blockvine.proto.internal.wire.ClusterWelcome;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.RequestBinding;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.time.Duration;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.common.HeaderType;

/**
 * Asks an orderer to prove which private key it signs with, and answers such queries. The proof is
 * a signature on the query, which holds a fresh nonce. An orderer of the first release refuses the
 * query, and so proves nothing.
 */
final class KeyQuery {
    private static final String PURPOSE = Methods.CLUSTER + "#key";

    /**
     * The prefix of the bytes that a proof signs. No protobuf message starts with a zero byte, so a
     * proof cannot be mistaken for a signature on a transaction or a block.
     */
    private static final ByteString DOMAIN = ByteString.copyFromUtf8("\0blockvine.v1 key proof");

    private static final Duration TIMEOUT = Duration.ofSeconds(5);

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final String channel;
    private final ConnectionPool pool;

    KeyQuery(NodeRuntime runtime, SigningIdentity signer, String channel) {
        this.runtime = runtime;
        this.signer = signer;
        this.channel = channel;
        this.pool = new ConnectionPool(runtime);
    }

    /**
     * Asks one orderer. The callback runs once, with true if the orderer has proved that it holds
     * the private key of {@code listed}.
     */
    void ask(OrderingConfig.Address orderer, ValidatedIdentity listed, Consumer<Boolean> onDone) {
        ByteString hello = ClusterHello.newBuilder()
                .setPurpose(PURPOSE)
                .setVersion(ClusterLinks.VERSION)
                .build()
                .toByteString();
        runtime.cpu()
                .submit(
                        EnvelopeDraft.of(signer, HeaderType.MESSAGE, channel, hello, runtime)::sign,
                        query -> pool.ask(
                                orderer,
                                Methods.CLUSTER,
                                query,
                                TIMEOUT,
                                answer -> runtime.cpu().submit(() -> proves(answer, query, listed), onDone),
                                cause -> onDone.accept(false)));
    }

    private static boolean proves(ByteString answer, ByteString query, ValidatedIdentity listed) {
        try {
            return listed.signed(
                    statementFor(ParsedEnvelope.parse(query)),
                    Wire.parse(ClusterWelcome.parser(), answer, "the answer").getKeyProof());
        } catch (InvalidDataException noProof) {
            return false;
        }
    }

    /** Returns true if the first message of a cluster call is a key query. */
    static boolean isQuery(ParsedEnvelope hello) throws InvalidDataException {
        return Wire.parse(ClusterHello.parser(), hello.data(), "the hello")
                .getPurpose()
                .equals(PURPOSE);
    }

    /**
     * Returns the encoded answer to a query, or throws unless the query's signer satisfies the
     * channel's Readers policy. Any thread may call this.
     */
    ByteString answer(ParsedEnvelope query, RequestBinding binding, ChannelConfig config) throws InvalidDataException {
        binding.check(query.header());
        config.authorise(config.identity(query.creator()), ConfigKeys.CHANNEL_READERS)
                .checkSigned(query.envelope().getPayload(), query.envelope().getSignature());
        return ClusterWelcome.newBuilder()
                .setVersion(ClusterLinks.VERSION)
                .setKeyProof(signer.sign(statementFor(query)))
                .build()
                .toByteString();
    }

    private static ByteString statementFor(ParsedEnvelope query) {
        return DOMAIN.concat(Hashes.sha256(query.envelope().getPayload()));
    }
}
