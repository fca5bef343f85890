package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Wire;
import java.util.Optional;
import java.util.Set;
import org.hyperledger.fabric.protos.common.BlockHeader;
import org.hyperledger.fabric.protos.common.IdentifierHeader;
import org.hyperledger.fabric.protos.common.Metadata;
import org.hyperledger.fabric.protos.common.MetadataSignature;
import org.hyperledger.fabric.protos.common.SignatureHeader;

/** The orderers' signatures on a block, in the Raft and the BFT form. */
public final class BlockSignatures {
    /** The consensus types under which Fabric-X names signers by their place in the consenter mapping. */
    private static final Set<String> FABRIC_X_BFT_TYPES = Set.of("BFT", "arma");

    private BlockSignatures() {}

    /**
     * Checks the block's channel, and that its good signatures meet the block validation policy of {@code config}.
     *
     * @return the block with just those signatures, which is what may be stored and passed on
     */
    public static LedgerBlock check(LedgerBlock block, ChannelConfig config) throws InvalidDataException {
        if (!block.channel().equals(config.channel())) {
            throw new InvalidDataException(
                    "it belongs to channel \"" + block.channel() + "\", not " + config.channel());
        }
        return block.withSignatures(
                verify(block.header(), block.signatures(), config).rebuild());
    }

    /** For a header without its block. Nothing in it names a channel: only its place in a chain does. */
    public static void check(BlockHeader block, Metadata signatures, ChannelConfig config) throws InvalidDataException {
        verify(block, signatures, config);
    }

    private static SignatureSlot verify(BlockHeader block, Metadata signatures, ChannelConfig config)
            throws InvalidDataException {
        Signers signers = new Signers(config);
        SignatureSlot slot = new SignatureSlot(config, signatures.getValue());
        for (MetadataSignature signature : signatures.getSignaturesList()) {
            boolean bft = hasConsenterIds(config)
                    && signature.getSignatureHeader().isEmpty()
                    && !signature.getIdentifierHeader().isEmpty();
            ByteString header = bft ? signature.getIdentifierHeader() : signature.getSignatureHeader();
            try {
                ByteString creator = bft
                        ? consenter(header, config).orElse(ByteString.EMPTY)
                        : Wire.parse(SignatureHeader.parser(), header, "a signature header")
                                .getCreator();
                signers.add(
                                creator,
                                config.form().signedBytes(signatures.getValue(), header, block),
                                signature.getSignature())
                        .ifPresent(signer ->
                                slot.add(new SignatureSlot.Verified(signer, bft, header, signature.getSignature())));
            } catch (InvalidDataException unreadable) {
                if (config.form() == BlockForm.FABRIC) {
                    throw unreadable;
                }
                signers.skip(unreadable);
            }
        }
        signers.checkMeet(ConfigKeys.BLOCK_VALIDATION);
        return slot;
    }

    private static boolean hasConsenterIds(ChannelConfig config) {
        return config.form() == BlockForm.FABRIC
                ? config.isV3()
                : FABRIC_X_BFT_TYPES.contains(config.ordering().consensus().getType());
    }

    private static Optional<ByteString> consenter(ByteString header, ChannelConfig config) throws InvalidDataException {
        int id = Wire.parse(IdentifierHeader.parser(), header, "an identifier header")
                .getIdentifier();
        return config.ordering().consenters().stream()
                .filter(consenter -> consenter.getId() == id)
                .findFirst()
                .map(OrderingConfig::identityOf);
    }
}
