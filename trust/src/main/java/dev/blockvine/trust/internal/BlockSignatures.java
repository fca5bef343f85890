package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.BlockHeaders;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Wire;
import java.util.Optional;
import org.hyperledger.fabric.protos.common.BlockHeader;
import org.hyperledger.fabric.protos.common.IdentifierHeader;
import org.hyperledger.fabric.protos.common.Metadata;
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
        check(block.header(), block.signatures(), config);
    }

    /** For a header without its block. Nothing in it names a channel: only its place in a chain does. */
    public static void check(BlockHeader block, Metadata signatures, ChannelConfig config) throws InvalidDataException {
        Signers signers = new Signers(config);
        for (MetadataSignature signature : signatures.getSignaturesList()) {
            boolean bft = config.isV3()
                    && signature.getSignatureHeader().isEmpty()
                    && !signature.getIdentifierHeader().isEmpty();
            ByteString header = bft ? signature.getIdentifierHeader() : signature.getSignatureHeader();
            ByteString creator = bft
                    ? consenter(header, config).orElse(ByteString.EMPTY)
                    : Wire.parse(SignatureHeader.parser(), header, "a signature header")
                            .getCreator();
            signers.add(creator, signedBytes(signatures.getValue(), header, block), signature.getSignature());
        }
        signers.checkMeet(ConfigKeys.BLOCK_VALIDATION);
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
