package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.Msp;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.Consenter;
import org.hyperledger.fabric.protos.common.OrdererAddresses;
import org.hyperledger.fabric.protos.common.Orderers;
import org.hyperledger.fabric.protos.common.Policy;
import org.hyperledger.fabric.protos.orderer.BatchSize;
import org.hyperledger.fabric.protos.orderer.BatchTimeout;
import org.hyperledger.fabric.protos.orderer.ConsensusType;
import org.hyperledger.fabric.protos.orderer.KafkaBrokers;

/**
 * The part of a channel's configuration that is about ordering.
 *
 * @param droppedEndpoints the listed orderer endpoints that are left out of {@code addresses} because they do not parse
 * @param consenters the BFT consenter mapping, which is empty on other channels
 */
public record OrderingConfig(
        ConsensusType consensus,
        BatchSize batchSize,
        Duration batchTimeout,
        List<Address> addresses,
        List<String> droppedEndpoints,
        List<Consenter> consenters,
        List<String> kafkaBrokers) {
    public static final String KAFKA = "kafka";

    /** An orderer's endpoint, and the authorities that may have issued its TLS certificate. */
    public record Address(Endpoint endpoint, List<X509Certificate> tlsAuthorities) {}

    static OrderingConfig load(ConfigGroup channel, Map<String, Msp> mspsByGroup) throws InvalidDataException {
        ConfigGroup orderer = ConfigKeys.group(channel, ConfigKeys.ORDERER);
        BatchSize size = ConfigKeys.value(orderer, ConfigKeys.BATCH_SIZE, BatchSize.parser());
        if (size.getMaxMessageCount() == 0
                || size.getPreferredMaxBytes() == 0
                || Integer.compareUnsigned(size.getPreferredMaxBytes(), size.getAbsoluteMaxBytes()) > 0) {
            throw new InvalidDataException(
                    "its batch sizes must be above 0, with the preferred size at most the absolute one");
        }
        String timeout = ConfigKeys.value(orderer, ConfigKeys.BATCH_TIMEOUT, BatchTimeout.parser())
                .getTimeout();
        List<String> dropped = new ArrayList<>();
        List<Address> addresses = addresses(channel, orderer, mspsByGroup, dropped);
        return new OrderingConfig(
                ConfigKeys.value(orderer, ConfigKeys.CONSENSUS_TYPE, ConsensusType.parser()),
                size,
                Durations.parseAsGo(timeout)
                        .orElseThrow(() -> new InvalidDataException(
                                "its batch timeout, \"" + timeout + "\", is no positive duration")),
                addresses,
                List.copyOf(dropped),
                ConfigKeys.value(orderer, ConfigKeys.CONSENTERS, Orderers.parser())
                        .getConsenterMappingList(),
                ConfigKeys.value(orderer, ConfigKeys.KAFKA_BROKERS, KafkaBrokers.parser())
                        .getBrokersList());
    }

    /** Returns how many of {@code n} BFT consenters may be faulty. */
    public static int faultsOf(int n) {
        return (n - 1) / 3;
    }

    /**
     * Returns the size of a quorum of {@code n} BFT consenters. This is the smallest size at which
     * any two quorums share a correct consenter. The result is 1 if there are no consenters.
     */
    public static int quorumOf(int n) {
        return (n + faultsOf(n) + 2) / 2;
    }

    /** Returns the consenter's encoded {@code SerializedIdentity}. */
    public static ByteString identityOf(Consenter consenter) {
        return Identity.serialize(consenter.getMspId(), consenter.getIdentity());
    }

    /**
     * Returns the block validation policy for a channel with these BFT consenters. The policy
     * requires signatures from a quorum of them.
     */
    public static Policy validationPolicy(List<Consenter> consenters) {
        return Policies.outOf(
                quorumOf(consenters.size()),
                consenters.stream()
                        .map(consenter -> Policies.identity(identityOf(consenter)))
                        .toList());
    }

    public int quorum() {
        return quorumOf(consenters.size());
    }

    /** Returns how many blocks of the largest possible size fit into one message. The result is at least 1. */
    public int blocksPerMessage() {
        // Fabric's BFT orderer (SmartBFT) fills a block up to the absolute maximum size and then
        // adds the signatures, so allow 64 KiB for those.
        long largest = Integer.toUnsignedLong(batchSize.getAbsoluteMaxBytes()) + (64 << 10);
        return (int) Math.max(1, LedgerBlock.MAX_BYTES / largest);
    }

    public boolean isInMaintenance() {
        return consensus.getState() == ConsensusType.State.STATE_MAINTENANCE;
    }

    /** Returns the orderer organisations' own endpoints. If there are none, it returns the channel's global list. */
    private static List<Address> addresses(
            ConfigGroup channel, ConfigGroup orderer, Map<String, Msp> mspsByGroup, List<String> dropped)
            throws InvalidDataException {
        List<Address> addresses = new ArrayList<>();
        for (Map.Entry<String, Msp> org : mspsByGroup.entrySet()) {
            addresses.addAll(listed(
                    ConfigKeys.group(orderer, org.getKey()),
                    ConfigKeys.ENDPOINTS,
                    org.getValue().tlsAuthorities(),
                    dropped));
        }
        List<X509Certificate> anyOrg = mspsByGroup.values().stream()
                .flatMap(msp -> msp.tlsAuthorities().stream())
                .toList();
        return addresses.isEmpty()
                ? listed(channel, ConfigKeys.ORDERER_ADDRESSES, anyOrg, dropped)
                : List.copyOf(addresses);
    }

    /**
     * Returns the addresses in the group's config value named {@code key}, and adds to {@code
     * dropped} each entry that is not a valid address.
     */
    private static List<Address> listed(
            ConfigGroup group, String key, List<X509Certificate> authorities, List<String> dropped)
            throws InvalidDataException {
        List<Address> addresses = new ArrayList<>();
        for (String text :
                ConfigKeys.value(group, key, OrdererAddresses.parser()).getAddressesList()) {
            Endpoint.parse(text)
                    .ifPresentOrElse(
                            endpoint -> addresses.add(new Address(endpoint, authorities)), () -> dropped.add(text));
        }
        return List.copyOf(addresses);
    }
}
