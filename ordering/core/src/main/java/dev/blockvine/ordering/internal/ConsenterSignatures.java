package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.trust.internal.BlockDraft;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import org.hyperledger.fabric.protos.common.IdentifierHeader;
import org.hyperledger.fabric.protos.common.MetadataSignature;

/** Makes and checks the signatures of members under one configuration. For any thread. */
record ConsenterSignatures(SigningIdentity signer, ConsenterSet members, ByteString configHash) {
    /** No protobuf message starts with a zero, so no statement can pass for a transaction or a block. */
    private static final ByteString DOMAIN = ByteString.copyFromUtf8("\0blockvine.v1 consensus");

    ByteString sign(ByteString statement) {
        return signer.sign(bound(statement));
    }

    boolean verifies(ConsensusContext.Signed signed) {
        return isSignedBy(signed.member(), bound(signed.statement()), signed.signature());
    }

    ByteString endorse(ProposedBlock candidate, ByteString note, ByteString nonce) {
        BlockDraft draft = BlockDraft.of(candidate.block(), note);
        return (members.isSolo()
                        ? draft.sign(signer, nonce)
                        : draft.signAsConsenter(members.self().orElseThrow(), signer, nonce))
                .toByteString();
    }

    /** It goes into a block as it is, so it must have nothing that would make a peer read it otherwise. */
    boolean isEndorsement(int member, ProposedBlock candidate, ByteString note, ByteString endorsement) {
        try {
            MetadataSignature signature = Wire.parse(MetadataSignature.parser(), endorsement, "it");
            IdentifierHeader header = Wire.parse(IdentifierHeader.parser(), signature.getIdentifierHeader(), "it");
            ByteString plainHeader = IdentifierHeader.newBuilder()
                    .setIdentifier(member)
                    .setNonce(header.getNonce())
                    .build()
                    .toByteString();
            return header.getNonce().size() == EnvelopeDraft.NONCE_BYTES
                    && endorsement.equals(MetadataSignature.newBuilder()
                            .setIdentifierHeader(plainHeader)
                            .setSignature(signature.getSignature())
                            .build()
                            .toByteString())
                    && isSignedBy(
                            member,
                            BlockDraft.of(candidate.block(), note).signedBytes(plainHeader),
                            signature.getSignature());
        } catch (InvalidDataException e) {
            return false;
        }
    }

    private boolean isSignedBy(int member, ByteString message, ByteString signature) {
        return members.credential(member)
                .filter(credential -> credential.signed(message, signature))
                .isPresent();
    }

    private ByteString bound(ByteString statement) {
        return DOMAIN.concat(Hashes.sha256(configHash, statement));
    }
}
