package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import org.hyperledger.fabric.protos.common.BlockMetadata;
import org.hyperledger.fabric.protos.common.LastConfig;
import org.hyperledger.fabric.protos.common.Metadata;
import org.hyperledger.fabric.protos.common.OrdererBlockMetadata;

/**
 * Reads and writes a block's metadata, which is a list of five byte strings called slots. Of all
 * the metadata, orderers sign only the value that the first slot holds beside the signatures.
 */
public final class MetadataSlots {
    public static final int SIGNATURES = 0;
    private static final int LEGACY_LAST_CONFIG = 1;
    public static final int VALIDATION_CODES = 2;
    public static final int COUNT = 5;

    private MetadataSlots() {}

    /** Returns the value that orderers sign together with the header. */
    public static ByteString signedValue(long lastConfig, ByteString consenterMetadata) {
        return OrdererBlockMetadata.newBuilder()
                .setLastConfig(LastConfig.newBuilder().setIndex(lastConfig))
                .setConsenterMetadata(consenterMetadata)
                .build()
                .toByteString();
    }

    /** Returns a block's metadata as an orderer writes it. */
    public static BlockMetadata of(Metadata signatures, long lastConfig) {
        return slots(signatures.toByteString(), legacySlot(lastConfig));
    }

    /**
     * Returns the number of the latest config block. It comes from the value that the orderers
     * signed. Old blocks have no such value, and give the number in the second slot.
     */
    static long lastConfig(BlockMetadata slots, Metadata signatures) throws InvalidDataException {
        if (!signatures.getValue().isEmpty()) {
            return Wire.parse(OrdererBlockMetadata.parser(), signatures.getValue(), "its signed metadata")
                    .getLastConfig()
                    .getIndex();
        }
        Metadata legacy = Wire.parse(Metadata.parser(), slot(slots, LEGACY_LAST_CONFIG), "its last-config metadata");
        return Wire.parse(LastConfig.parser(), legacy.getValue(), "its last-config index")
                .getIndex();
    }

    /**
     * Returns the metadata without anything that a sender could have made up. The signatures stay
     * unchanged. The old slot for the last config block, if it was filled, is rewritten from {@code
     * lastConfig}. The other slots are emptied.
     */
    static BlockMetadata trusted(BlockMetadata slots, long lastConfig) {
        boolean hasLegacySlot = !slot(slots, LEGACY_LAST_CONFIG).isEmpty();
        return slots(slot(slots, SIGNATURES), hasLegacySlot ? legacySlot(lastConfig) : ByteString.EMPTY);
    }

    static ByteString slot(BlockMetadata slots, int index) {
        return index < slots.getMetadataCount() ? slots.getMetadata(index) : ByteString.EMPTY;
    }

    private static ByteString legacySlot(long lastConfig) {
        ByteString index = LastConfig.newBuilder().setIndex(lastConfig).build().toByteString();
        return Metadata.newBuilder().setValue(index).build().toByteString();
    }

    private static BlockMetadata slots(ByteString signatures, ByteString legacyLastConfig) {
        BlockMetadata.Builder slots =
                BlockMetadata.newBuilder().addMetadata(signatures).addMetadata(legacyLastConfig);
        while (slots.getMetadataCount() < COUNT) {
            slots.addMetadata(ByteString.EMPTY);
        }
        return slots.build();
    }
}
