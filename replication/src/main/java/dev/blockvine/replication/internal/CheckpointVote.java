package dev.blockvine.replication.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.SignedStatements;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.Note;
import dev.blockvine.proto.internal.wire.SignedClaim;
import dev.blockvine.proto.internal.wire.StateClaim;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import dev.blockvine.trust.internal.x509.Pem;
import java.time.Instant;

/** One peer's verified signature on a claim, which states the hash of the application's state after one block. */
record CheckpointVote(ValidatedIdentity signer, StateClaim claim, ByteString payload, ByteString signature) {
    private static final int MAX_PAYLOAD_BYTES = 2 << 10;

    /** Verifies a signature that comes with its signer's identity, and checks that the signer may read the channel. */
    static CheckpointVote check(SignedClaim signed, ChannelConfig config, Instant now) throws InvalidDataException {
        ByteString payload = Wire.detach(signed.getPayload());
        StateClaim claim = statementIn(payload, config.channel()).getClaim();
        Identity identity = config.trust().identity(signed.getIdentity());
        identity.checkUnexpired(now);
        if (!config.applicationOrgs().containsKey(identity.mspId())) {
            throw new InvalidDataException(identity + " is of none of the channel's peer organisations");
        }
        ValidatedIdentity signer = config.authorise(identity, ConfigKeys.APPLICATION_READERS);
        signer.checkSigned(payload, signed.getSignature());
        return new CheckpointVote(signer, claim, payload, Wire.detach(signed.getSignature()));
    }

    static Note statementIn(ByteString payload, String channel) throws InvalidDataException {
        Note statement = SignedStatements.read(payload, channel, Note.KindCase.CLAIM);
        if (payload.size() > MAX_PAYLOAD_BYTES || statement.getClaim().getNumber() <= 0) {
            throw new InvalidDataException(
                    "its claim has more than " + MAX_PAYLOAD_BYTES + " bytes, or an unusable block number");
        }
        return statement;
    }

    ByteString key() {
        return CheckpointQuorum.keyOf(signer.identity().certificate());
    }

    /**
     * Encodes the vote as one of the signatures that prove a checkpoint. The signer's identity is encoded afresh from
     * its certificate, because the signature does not cover the identity's bytes as they arrived.
     */
    SignedClaim encode() {
        return SignedClaim.newBuilder()
                .setIdentity(Identity.serialize(
                        signer.mspId(), Pem.encode(signer.identity().certificate())))
                .setPayload(payload)
                .setSignature(signature)
                .build();
    }
}
