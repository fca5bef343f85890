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

/** Makes and verifies consenters' signatures under one configuration. Any thread may use it. */
record ConsenterSignatures(SigningIdentity signer, ConsenterSet consenters, ByteString configHash) {
    /**
     * The prefix of every signed statement. No protobuf message starts with a zero byte, so a statement cannot be
     * mistaken for a transaction or a block.
     */
    private static final ByteString DOMAIN = ByteString.copyFromUtf8("\0blockvine.v1 consensus");

    ByteString sign(ByteString statement) {
        return signer.sign(bound(statement));
    }

    boolean verifies(ConsensusContext.Signed signed) {
        return isSignedBy(signed.member(), bound(signed.statement()), signed.signature());
    }

    ByteString endorse(ProposedBlock proposal, ByteString note, ByteString nonce) {
        BlockDraft draft = BlockDraft.of(proposal.block(), note);
        return (consenters.isSolo()
                        ? draft.sign(signer, nonce)
                        : draft.signAsConsenter(consenters.self().orElseThrow(), signer, nonce))
                .toByteString();
    }

    /**
     * Returns true if {@code endorsement} is the consenter's valid signature over the block, with
     * {@code note} as the block's consenter metadata. The signature goes into the block unchanged,
     * so it must have no extra field, which could make a peer read it differently.
     */
    boolean isEndorsement(int consenter, ProposedBlock proposal, ByteString note, ByteString endorsement) {
        try {
            MetadataSignature signature = Wire.parse(MetadataSignature.parser(), endorsement, "it");
            IdentifierHeader header = Wire.parse(IdentifierHeader.parser(), signature.getIdentifierHeader(), "it");
            ByteString plainHeader = IdentifierHeader.newBuilder()
                    .setIdentifier(consenter)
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
                            consenter,
                            BlockDraft.of(proposal.block(), note).signedBytes(plainHeader),
                            signature.getSignature());
        } catch (InvalidDataException e) {
            return false;
        }
    }

    private boolean isSignedBy(int consenter, ByteString message, ByteString signature) {
        return consenters
                .validatedIdentity(consenter)
                .filter(identity -> identity.signed(message, signature))
                .isPresent();
    }

    private ByteString bound(ByteString statement) {
        return DOMAIN.concat(Hashes.sha256(configHash, statement));
    }
}
