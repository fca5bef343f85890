package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnknownFieldSet;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.MetadataSlots;
import dev.blockvine.proto.internal.Wire;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.common.BlockHeader;
import org.hyperledger.fabric.protos.common.IdentifierHeader;
import org.hyperledger.fabric.protos.common.Metadata;
import org.hyperledger.fabric.protos.common.MetadataSignature;
import org.hyperledger.fabric.protos.common.SignatureHeader;

/**
 * Checks the orderers' signatures on a block. A signature either carries its signer's whole
 * identity, as under Raft, or names the signer by its consenter ID, as under BFT.
 */
public final class BlockSignatures {
    /** The consensus types under which Fabric-X names signers by their ID in the consenter mapping. */
    private static final Set<String> FABRIC_X_BFT_TYPES = Set.of("BFT", "arma");

    /**
     * The most bytes of unchecked signatures that a block may keep. This is enough for a hundred BFT consenters, or for
     * one signer with the largest identity.
     */
    private static final int MAX_UNCHECKED_BYTES = 40 << 10;

    private BlockSignatures() {}

    /**
     * Checks that the block belongs to the channel, and that its valid signatures meet the block
     * validation policy of {@code config}.
     * @return the block with only the valid signatures, which is the only copy that may be stored
     * and forwarded
     */
    public static LedgerBlock check(LedgerBlock block, ChannelConfig config) throws InvalidDataException {
        if (!block.channel().equals(config.channel())) {
            throw new InvalidDataException(
                    "it belongs to channel \"" + block.channel() + "\", not " + config.channel());
        }
        return block.withSignatures(
                verify(block.header(), block.signatures(), config).rebuild());
    }

    /**
     * Does the same as {@link #check(LedgerBlock, ChannelConfig)}, but also accepts an orderer that
     * only the first release's rules accept. Use it only for a block that is already in the ledger,
     * or that the caller will link to a trusted block through the hash chain.
     * @param onOnlyVersion1 is told why Fabric's rules refuse a block that only the first release's
     * rules accept
     */
    public static LedgerBlock checkPast(LedgerBlock block, ChannelConfig config, Consumer<String> onOnlyVersion1)
            throws InvalidDataException {
        try {
            return check(block, config);
        } catch (InvalidDataException refusal) {
            try {
                LedgerBlock proven = check(block, config.underVersion1().orElseThrow(() -> refusal));
                onOnlyVersion1.accept(refusal.reason());
                return proven;
            } catch (InvalidDataException alsoRefused) {
                throw refusal;
            }
        }
    }

    /**
     * Checks the signatures on a header that comes without its block. A header does not name its
     * channel, so the caller has to check that it continues the right chain.
     * @return only the valid signatures, with the value that they cover
     */
    public static Metadata check(BlockHeader block, Metadata signatures, ChannelConfig config)
            throws InvalidDataException {
        return verify(block, signatures, config).rebuild();
    }

    /**
     * Removes bytes that a sender may have added to a block's signatures. It is for a block whose
     * signatures cannot be checked because its configuration is not available, so that only the
     * hash chain vouches for it. A genesis block gets the metadata that every genesis block has.
     * Any other block keeps its signatures, but loses the unknown protobuf fields in and around
     * them.
     */
    public static LedgerBlock withoutPadding(LedgerBlock block) throws InvalidDataException {
        if (block.number() == 0) {
            ByteString value = block.signatures().getValue().isEmpty()
                    ? ByteString.EMPTY
                    : MetadataSlots.signedValue(0, ByteString.EMPTY);
            return block.withSignatures(Metadata.newBuilder().setValue(value).build());
        }
        Metadata.Builder slot = block.signatures().toBuilder().setUnknownFields(UnknownFieldSet.getDefaultInstance());
        slot.getSignaturesBuilderList().forEach(one -> one.setUnknownFields(UnknownFieldSet.getDefaultInstance()));
        if (slot.build().getSerializedSize() > MAX_UNCHECKED_BYTES) {
            throw new InvalidDataException(
                    "it has more than " + MAX_UNCHECKED_BYTES + " bytes of signatures that cannot be checked");
        }
        return block.withSignatures(slot.build());
    }

    private static SignatureSlot verify(BlockHeader block, Metadata signatures, ChannelConfig config)
            throws InvalidDataException {
        VerifiedSigners signers = new VerifiedSigners(config);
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
                        .ifPresent(counted -> slot.add(
                                new SignatureSlot.Verified(counted.signer(), bft, header, counted.signature())));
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
