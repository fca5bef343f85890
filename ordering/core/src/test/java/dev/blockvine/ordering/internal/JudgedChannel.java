package dev.blockvine.ordering.internal;

import static java.time.Duration.ofDays;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.BlockDraft;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.IssuedCertificate;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import java.time.Instant;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Config;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.Consenter;
import org.hyperledger.fabric.protos.common.HeaderType;

/**
 * A channel on which both Fabric and Blockvine judge generated transactions. Every run makes the
 * same channel, with the same private keys.
 */
final class JudgedChannel {
    /** The certificates are valid for ten years from this time, because Fabric judges them by the real clock. */
    static final Instant NOW = Instant.parse("2026-12-01T00:00:00Z");

    /**
     * Signs with Bouncy Castle, whose signatures are the same in every run.
     */
    private static final Trust TRUST = new Trust(RealSignatures.portable());

    private static final Trust VERIFYING = new Trust(RealSignatures.fastest());

    final SplittableRandom random = new SplittableRandom(1);
    final Organisation ordering = org("OrdererMSP", KeyType.ECDSA_P256, random);
    final Organisation org1 = org("Org1MSP", KeyType.ECDSA_P256, random);
    final Organisation org2 = org("Org2MSP", KeyType.ECDSA_P256, random);
    final List<SigningIdentity> admins = Stream.of(ordering, org1, org2)
            .map(org -> org.enrol("admin", Organisation.ADMIN, TRUST))
            .toList();
    final SigningIdentity orderer = ordering.enrol("orderer", Organisation.ORDERER, TRUST);
    final ConfigGroup group;

    /**
     * Creates the channel.
     *
     * @param type the consensus type. A BFT channel has the capability V3_0, and any other has V2_0
     */
    JudgedChannel(String type) {
        ChannelPlan plan = new ChannelPlan("mychannel");
        plan.putOrdererOrg(ordering.definition(), List.of(new Endpoint("orderer", 1)));
        plan.putApplicationOrg(org1.definition(), List.of(new Endpoint("peer", 1)));
        plan.putApplicationOrg(org2.definition(), List.of());
        plan.orderBy(
                type,
                IntStream.rangeClosed(1, type.equals("BFT") ? 4 : 3)
                        .mapToObj(id -> consenter(
                                id,
                                ordering.enrol("o" + id, Organisation.ORDERER, TRUST),
                                ordering.tlsAuthority().issueForTls("o" + id, List.of("orderer"))))
                        .toList(),
                List.of());
        group = plan.group();
    }

    static Organisation org(String id, KeyType type, SplittableRandom random) {
        return Organisation.create(id, id, type, NOW, random);
    }

    static Consenter consenter(int id, SigningIdentity signer, IssuedCertificate tls) {
        return ChannelPlan.consenter(
                id, new Endpoint("orderer", id), "OrdererMSP", signer.identity().pem(), tls.certificatePem());
    }

    /** Returns a config block with the given configuration. Loading the block checks only the configuration. */
    ByteString blockOf(ByteString config) {
        ByteString envelope =
                envelope(orderer, HeaderType.CONFIG, Wire.field(ConfigEnvelope.CONFIG_FIELD_NUMBER, config));
        return BlockDraft.of(0, ByteString.EMPTY, List.of(envelope), 0).seal(List.of());
    }

    ByteString genesis(ConfigGroup root) {
        return blockOf(Config.newBuilder().setChannelGroup(root).build().toByteString());
    }

    static ByteString envelope(SigningIdentity signer, HeaderType type, ByteString data) {
        return EnvelopeDraft.of(signer, type, "mychannel", data, NOW, ByteString.EMPTY, new SplittableRandom(1))
                .sign();
    }

    static ChannelConfig load(ByteString block) throws InvalidDataException {
        return ChannelConfig.of(LedgerBlock.parse(block), VERIFYING);
    }

    static AdmittedTransaction admit(ByteString envelope, ChannelConfig config)
            throws InvalidDataException, StatusException {
        ParsedEnvelope transaction = ParsedEnvelope.parseSubmitted(envelope);
        return TransactionRules.admit(
                transaction, TransactionKey.of(transaction.envelope()), config, NOW.plus(ofDays(20)));
    }
}
