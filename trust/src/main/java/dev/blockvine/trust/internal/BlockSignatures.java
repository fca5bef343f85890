package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.BlockHeaders;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.trust.internal.msp.Credential;
import dev.blockvine.trust.internal.msp.Identity;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.hyperledger.fabric.protos.common.BlockHeader;
import org.hyperledger.fabric.protos.common.IdentifierHeader;
import org.hyperledger.fabric.protos.common.MetadataSignature;
import org.hyperledger.fabric.protos.common.SignatureHeader;

/** The orderers' signatures on a block, in the Raft and the BFT form. */
public final class BlockSignatures {
    private BlockSignatures() {}

    /** What an orderer signs; {@code signerHeader} is its signature header or, in the BFT form, its identifier header. */
    public static ByteString signedBytes(ByteString value, ByteString signerHeader, BlockHeader header) {
        return value.concat(signerHeader).concat(BlockHeaders.encode(header));
    }

    /** Checks the block's channel, and that its good signatures meet the block validation policy of {@code config}. */
    public static void check(LedgerBlock block, ChannelConfig config) throws InvalidDataException {
        if (!block.channel().equals(config.channel())) {
            throw new InvalidDataException(
                    "it belongs to channel \"" + block.channel() + "\", not " + config.channel());
        }
        List<Credential> signers = new ArrayList<>();
        String lastFault = "";
        for (MetadataSignature signature : block.signatures().getSignaturesList()) {
            boolean bft = config.isV3()
                    && signature.getSignatureHeader().isEmpty()
                    && !signature.getIdentifierHeader().isEmpty();
            ByteString header = bft ? signature.getIdentifierHeader() : signature.getSignatureHeader();
            Optional<ByteString> creator = bft
                    ? consenter(header, config)
                    : Optional.of(Wire.parse(SignatureHeader.parser(), header, "a signature header")
                            .getCreator());
            try {
                Identity identity = config.trust()
                        .identity(creator.orElseThrow(() -> new InvalidDataException("a signer is not a consenter")));
                if (signers.stream().anyMatch(signer -> signer.identity().isSameAs(identity))) {
                    throw new InvalidDataException(identity + " signs more than once");
                }
                Credential signer = config.validate(identity);
                if (!signer.signed(
                        signedBytes(block.signatures().getValue(), header, block.header()), signature.getSignature())) {
                    throw new InvalidDataException("the signature of " + identity + " does not verify");
                }
                signers.add(signer);
            } catch (InvalidDataException skipped) {
                lastFault = "; " + skipped.reason();
            }
        }
        if (!config.policy(ConfigKeys.BLOCK_VALIDATION).isMetBy(signers)) {
            throw new InvalidDataException("its signatures (" + signers.size() + " good of "
                    + block.signatures().getSignaturesCount() + ") do not meet the policy "
                    + ConfigKeys.BLOCK_VALIDATION + lastFault);
        }
    }

    private static Optional<ByteString> consenter(ByteString header, ChannelConfig config) throws InvalidDataException {
        int id = Wire.parse(IdentifierHeader.parser(), header, "an identifier header")
                .getIdentifier();
        return config.ordering().consenters().stream()
                .filter(consenter -> consenter.getId() == id)
                .findFirst()
                .map(consenter -> Identity.serialize(consenter.getMspId(), consenter.getIdentity()));
    }
}
