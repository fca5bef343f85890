package dev.blockvine.ledger.internal.json;

import static java.util.Map.entry;

import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.FabricXCreator;
import java.util.Map;
import org.hyperledger.fabric.protos.common.BlockDataHashingStructure;
import org.hyperledger.fabric.protos.common.Capabilities;
import org.hyperledger.fabric.protos.common.ChannelHeader;
import org.hyperledger.fabric.protos.common.CombinedPrincipal;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;
import org.hyperledger.fabric.protos.common.ConfigUpdate;
import org.hyperledger.fabric.protos.common.ConfigUpdateEnvelope;
import org.hyperledger.fabric.protos.common.Consortium;
import org.hyperledger.fabric.protos.common.HashingAlgorithm;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.IdentifierHeader;
import org.hyperledger.fabric.protos.common.ImplicitMetaPolicy;
import org.hyperledger.fabric.protos.common.MSPIdentityAnonymity;
import org.hyperledger.fabric.protos.common.MSPPrincipal;
import org.hyperledger.fabric.protos.common.MSPRole;
import org.hyperledger.fabric.protos.common.OrdererAddresses;
import org.hyperledger.fabric.protos.common.OrdererBlockMetadata;
import org.hyperledger.fabric.protos.common.Orderers;
import org.hyperledger.fabric.protos.common.OrganizationUnit;
import org.hyperledger.fabric.protos.common.Payload;
import org.hyperledger.fabric.protos.common.Policy;
import org.hyperledger.fabric.protos.common.SignatureHeader;
import org.hyperledger.fabric.protos.common.SignaturePolicyEnvelope;
import org.hyperledger.fabric.protos.ledger.rwset.TxReadWriteSet;
import org.hyperledger.fabric.protos.ledger.rwset.kvrwset.HashedRWSet;
import org.hyperledger.fabric.protos.ledger.rwset.kvrwset.KVRWSet;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.msp.MSPConfig;
import org.hyperledger.fabric.protos.msp.SerializedIdentity;
import org.hyperledger.fabric.protos.orderer.BatchSize;
import org.hyperledger.fabric.protos.orderer.BatchTimeout;
import org.hyperledger.fabric.protos.orderer.ChannelRestrictions;
import org.hyperledger.fabric.protos.orderer.ConsensusType;
import org.hyperledger.fabric.protos.orderer.KafkaBrokers;
import org.hyperledger.fabric.protos.orderer.etcdraft.ConfigMetadata;
import org.hyperledger.fabric.protos.orderer.smartbft.Options;
import org.hyperledger.fabric.protos.peer.ACLs;
import org.hyperledger.fabric.protos.peer.AnchorPeers;
import org.hyperledger.fabric.protos.peer.ChaincodeAction;
import org.hyperledger.fabric.protos.peer.ChaincodeActionPayload;
import org.hyperledger.fabric.protos.peer.ChaincodeEvent;
import org.hyperledger.fabric.protos.peer.ChaincodeHeaderExtension;
import org.hyperledger.fabric.protos.peer.ChaincodeInvocationSpec;
import org.hyperledger.fabric.protos.peer.ChaincodeProposalPayload;
import org.hyperledger.fabric.protos.peer.ProposalResponsePayload;
import org.hyperledger.fabric.protos.peer.Transaction;
import org.jspecify.annotations.Nullable;

/**
 * Knows which of Fabric's byte fields hold encoded messages, and of what type. A type is represented by its default
 * instance.
 */
final class Nesting {
    private static final Map<String, Message> BY_FIELD = Map.ofEntries(
            entry("common.Envelope.payload", Payload.getDefaultInstance()),
            entry("common.Header.channel_header", ChannelHeader.getDefaultInstance()),
            entry("common.Header.signature_header", SignatureHeader.getDefaultInstance()),
            entry("common.Metadata.value", OrdererBlockMetadata.getDefaultInstance()),
            entry("common.MetadataSignature.signature_header", SignatureHeader.getDefaultInstance()),
            entry("common.MetadataSignature.identifier_header", IdentifierHeader.getDefaultInstance()),
            entry("common.ConfigUpdateEnvelope.config_update", ConfigUpdate.getDefaultInstance()),
            entry("common.ConfigSignature.signature_header", SignatureHeader.getDefaultInstance()),
            entry("protos.TransactionAction.header", SignatureHeader.getDefaultInstance()),
            entry("protos.TransactionAction.payload", ChaincodeActionPayload.getDefaultInstance()),
            entry(
                    "protos.ChaincodeActionPayload.chaincode_proposal_payload",
                    ChaincodeProposalPayload.getDefaultInstance()),
            entry("protos.ChaincodeProposalPayload.input", ChaincodeInvocationSpec.getDefaultInstance()),
            entry(
                    "protos.ChaincodeEndorsedAction.proposal_response_payload",
                    ProposalResponsePayload.getDefaultInstance()),
            entry("protos.ProposalResponsePayload.extension", ChaincodeAction.getDefaultInstance()),
            entry("protos.ChaincodeAction.results", TxReadWriteSet.getDefaultInstance()),
            entry("protos.ChaincodeAction.events", ChaincodeEvent.getDefaultInstance()),
            entry("rwset.NsReadWriteSet.rwset", KVRWSet.getDefaultInstance()),
            entry("rwset.CollectionHashedReadWriteSet.hashed_rwset", HashedRWSet.getDefaultInstance()));

    private static final Map<String, Message> BY_CONFIG_KEY = Map.ofEntries(
            entry("ACLs", ACLs.getDefaultInstance()),
            entry("AnchorPeers", AnchorPeers.getDefaultInstance()),
            entry("BatchSize", BatchSize.getDefaultInstance()),
            entry("BatchTimeout", BatchTimeout.getDefaultInstance()),
            entry("BlockDataHashingStructure", BlockDataHashingStructure.getDefaultInstance()),
            entry("Capabilities", Capabilities.getDefaultInstance()),
            entry("ChannelCreationPolicy", Policy.getDefaultInstance()),
            entry("ChannelRestrictions", ChannelRestrictions.getDefaultInstance()),
            entry("ConsensusType", ConsensusType.getDefaultInstance()),
            entry("Consortium", Consortium.getDefaultInstance()),
            entry("Endpoints", OrdererAddresses.getDefaultInstance()),
            entry("HashingAlgorithm", HashingAlgorithm.getDefaultInstance()),
            entry("KafkaBrokers", KafkaBrokers.getDefaultInstance()),
            entry("MSP", MSPConfig.getDefaultInstance()),
            entry("OrdererAddresses", OrdererAddresses.getDefaultInstance()),
            entry("Orderers", Orderers.getDefaultInstance()));

    private static final Map<Integer, Message> BY_HEADER_TYPE = Map.of(
            HeaderType.CONFIG_VALUE, ConfigEnvelope.getDefaultInstance(),
            HeaderType.CONFIG_UPDATE_VALUE, ConfigUpdateEnvelope.getDefaultInstance(),
            HeaderType.ENDORSER_TRANSACTION_VALUE, Transaction.getDefaultInstance());

    private static final Map<Integer, Message> BY_POLICY_TYPE = Map.of(
            Policy.PolicyType.SIGNATURE_VALUE, SignaturePolicyEnvelope.getDefaultInstance(),
            Policy.PolicyType.IMPLICIT_META_VALUE, ImplicitMetaPolicy.getDefaultInstance());

    private static final Map<String, Message> BY_CONSENSUS_TYPE =
            Map.of("etcdraft", ConfigMetadata.getDefaultInstance(), "BFT", Options.getDefaultInstance());

    private final Message identity;

    Nesting(BlockForm form) {
        identity = form == BlockForm.FABRIC
                ? SerializedIdentity.getDefaultInstance()
                : FabricXCreator.getDefaultInstance();
    }

    /**
     * Returns the type of the message in a byte field, or null if the field holds plain bytes.
     *
     * @param key the key of {@code holder} in the map that contains it, or empty if it is not in a map
     */
    @Nullable
    Message typeOf(FieldDescriptor field, Message holder, String key) {
        return switch (field.getFullName()) {
            case "common.SignatureHeader.creator", "protos.Endorsement.endorser" -> identity;
            case "common.Payload.data" -> dataOf((Payload) holder);
            case "common.ChannelHeader.extension" ->
                ((ChannelHeader) holder).getType() == HeaderType.ENDORSER_TRANSACTION_VALUE
                        ? ChaincodeHeaderExtension.getDefaultInstance()
                        : null;
            case "common.ConfigValue.value" -> BY_CONFIG_KEY.get(key);
            case "common.Policy.value" -> BY_POLICY_TYPE.get(((Policy) holder).getType());
            case "common.MSPPrincipal.principal" -> principalOf((MSPPrincipal) holder);
            case "msp.MSPConfig.config" ->
                ((MSPConfig) holder).getType() == 0 ? FabricMSPConfig.getDefaultInstance() : null;
            case "orderer.ConsensusType.metadata" -> BY_CONSENSUS_TYPE.get(((ConsensusType) holder).getType());
            default -> BY_FIELD.get(field.getFullName());
        };
    }

    private static @Nullable Message dataOf(Payload payload) {
        try {
            return BY_HEADER_TYPE.get(
                    Wire.parse(ChannelHeader.parser(), payload.getHeader().getChannelHeader(), "the channel header")
                            .getType());
        } catch (InvalidDataException unreadable) {
            return null;
        }
    }

    private @Nullable Message principalOf(MSPPrincipal principal) {
        return switch (principal.getPrincipalClassification()) {
            case ROLE -> MSPRole.getDefaultInstance();
            case ORGANIZATION_UNIT -> OrganizationUnit.getDefaultInstance();
            case IDENTITY -> identity;
            case ANONYMITY -> MSPIdentityAnonymity.getDefaultInstance();
            case COMBINED -> CombinedPrincipal.getDefaultInstance();
            case UNRECOGNIZED -> null;
        };
    }
}
