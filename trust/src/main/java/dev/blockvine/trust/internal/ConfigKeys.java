package dev.blockvine.trust.internal;

import com.google.protobuf.Parser;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigValue;

/** The names of the groups, values and policies in Fabric's channel configuration. */
public final class ConfigKeys {
    public static final String APPLICATION = "Application";
    public static final String ORDERER = "Orderer";

    public static final String MSP = "MSP";
    public static final String ANCHOR_PEERS = "AnchorPeers";
    public static final String ENDPOINTS = "Endpoints";
    public static final String ORDERER_ADDRESSES = "OrdererAddresses";
    public static final String CONSENTERS = "Orderers";
    public static final String CONSENSUS_TYPE = "ConsensusType";
    public static final String KAFKA_BROKERS = "KafkaBrokers";
    public static final String BATCH_SIZE = "BatchSize";
    public static final String BATCH_TIMEOUT = "BatchTimeout";
    public static final String CAPABILITIES = "Capabilities";
    public static final String ACLS = "ACLs";
    public static final String HASHING_ALGORITHM = "HashingAlgorithm";
    public static final String DATA_HASHING_STRUCTURE = "BlockDataHashingStructure";

    /** The channel capability that enables BFT signatures and Ed25519. */
    public static final String V3 = "V3_0";

    public static final String CHANNEL_READERS = "/Channel/Readers";
    public static final String CHANNEL_WRITERS = "/Channel/Writers";
    public static final String ORDERER_READERS = "/Channel/Orderer/Readers";
    public static final String ORDERER_WRITERS = "/Channel/Orderer/Writers";
    public static final String APPLICATION_READERS = "/Channel/Application/Readers";
    public static final String BLOCK_VALIDATION = "/Channel/Orderer/BlockValidation";

    private ConfigKeys() {}

    /** Returns the value under {@code key}, or the default instance of its type if the group has no such value. */
    public static <T> T value(ConfigGroup group, String key, Parser<T> parser) throws InvalidDataException {
        return Wire.parse(
                parser,
                group.getValuesOrDefault(key, ConfigValue.getDefaultInstance()).getValue(),
                "the config value " + key);
    }

    public static ConfigGroup group(ConfigGroup parent, String key) {
        return parent.getGroupsOrDefault(key, ConfigGroup.getDefaultInstance());
    }
}
