package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.Timestamp;
import dev.blockvine.proto.internal.DataForm;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Instant;
import java.util.random.RandomGenerator;
import org.hyperledger.fabric.protos.common.ChannelHeader;
import org.hyperledger.fabric.protos.common.Envelope;
import org.hyperledger.fabric.protos.common.HeaderType;

/** A request or transaction that lacks only its signature. It is made on the event loop, and a worker may sign it. */
public record EnvelopeDraft(SigningIdentity creator, String transactionId, ByteString payload) {
    public static final int NONCE_BYTES = 24;

    /**
     * Drafts an envelope.
     *
     * @param tlsHash the hash of the client's TLS certificate, which binds a request to its connection; may be empty
     */
    public static EnvelopeDraft of(
            SigningIdentity creator,
            HeaderType type,
            String channel,
            ByteString data,
            Instant now,
            ByteString tlsHash,
            RandomGenerator random) {
        return of(creator, ChannelHeader.newBuilder().setType(type.getNumber()), channel, data, now, tlsHash, random);
    }

    /** Drafts an envelope that is bound to the TLS certificate of {@code runtime}. */
    public static EnvelopeDraft of(
            SigningIdentity creator, HeaderType type, String channel, ByteString data, NodeRuntime runtime) {
        return of(
                creator,
                type,
                channel,
                data,
                runtime.loop().now(),
                runtime.network().clientCertificateHash(),
                runtime.random());
    }

    /** Drafts a transaction that carries an application's data. */
    public static EnvelopeDraft transaction(
            SigningIdentity creator, DataForm form, String channel, ByteString data, NodeRuntime runtime) {
        return of(
                creator,
                form.header(),
                channel,
                form.encode(data),
                runtime.loop().now(),
                runtime.network().clientCertificateHash(),
                runtime.random());
    }

    private static EnvelopeDraft of(
            SigningIdentity creator,
            ChannelHeader.Builder start,
            String channel,
            ByteString data,
            Instant now,
            ByteString tlsHash,
            RandomGenerator random) {
        ByteString nonce = Randoms.bytes(NONCE_BYTES, random);
        String id = ParsedEnvelope.idOf(nonce, creator.identity().bytes());
        ChannelHeader header = start.setChannelId(channel)
                .setTxId(id)
                .setTlsCertHash(tlsHash)
                .setTimestamp(
                        Timestamp.newBuilder().setSeconds(now.getEpochSecond()).setNanos(now.getNano()))
                .build();
        return new EnvelopeDraft(creator, id, ParsedEnvelope.payload(header, creator.header(nonce), data));
    }

    /** Signs the payload, and returns the encoded envelope. */
    public ByteString sign() {
        return Envelope.newBuilder()
                .setPayload(payload)
                .setSignature(creator.sign(payload))
                .build()
                .toByteString();
    }
}
