package dev.blockvine.ordering.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.LogRecord;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.RuleSet;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.CertificateAuthority;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.update.ConfigUpdates;
import java.util.List;
import org.hyperledger.fabric.protos.common.Config;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigValue;
import org.hyperledger.fabric.protos.common.Consenter;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.OrdererAddresses;
import org.hyperledger.fabric.protos.orderer.ConsensusType;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/**
 * Tests updates on which Fabric and format version 1 disagree, both as an orderer admits them and as it reads them from
 * a shared log.
 */
class UpdateRulesTest {
    private static final ByteString CHAIN = ByteString.copyFromUtf8("chain");
    private static final List<Endpoint> ANCHORS = List.of(new Endpoint("anchor", 1));

    private final JudgedChannel channel = new JudgedChannel("etcdraft");
    private final Trust version1 = new Trust(RealSignatures.fastest()).under(RuleSet.VERSION_1);
    private ChannelConfig config;

    @BeforeEach
    void load() throws InvalidDataException {
        config = JudgedChannel.load(channel.genesis(channel.group));
    }

    private ByteString update(ChannelPlan.Edit edit, List<SigningIdentity> signers) throws InvalidDataException {
        ChannelPlan plan = new ChannelPlan(config);
        edit.apply(plan);
        return JudgedChannel.envelope(
                channel.admins.get(0),
                HeaderType.CONFIG_UPDATE,
                ConfigUpdates.write(config, plan.group(), signers, channel.random));
    }

    private ByteString configItem(ByteString update, ChannelConfig judge) throws Exception {
        return new ProposalRules(judge, 0)
                .configItem(
                        JudgedChannel.admit(update, judge),
                        data -> JudgedChannel.envelope(channel.orderer, HeaderType.CONFIG, data));
    }

    private boolean isCut(ByteString item, int version) throws InvalidDataException {
        ByteString record = LogRecord.newBuilder()
                .setVersion(version)
                .setChain(CHAIN)
                .setConfig(item)
                .build()
                .toByteString();
        return LogRecords.judge(
                        List.of(new SharedLog.Entry(0, ByteString.EMPTY, record)), CHAIN, new ProposalRules(config, 0))
                .get(0)
                .items()
                .get(0)
                .isPresent();
    }

    @Test
    void anAdminWithItsUnitTwiceIsRefusedButAVersion1RecordOfItIsCutAsItAlwaysWas() throws Exception {
        SigningIdentity twice =
                channel.org1.signer(channel.org1.authority().issue("admin", "admin", "admin"), version1);
        ByteString update = update(plan -> plan.setAnchors("Org1MSP", ANCHORS), List.of(twice));
        assertThatThrownBy(() -> JudgedChannel.admit(update, config)).hasMessageContaining("only once");

        ByteString item = configItem(update, config.underVersion1().orElseThrow());
        assertThat(isCut(item, 1)).isTrue();
        assertThat(isCut(item, 2)).isFalse();
    }

    @Test
    void anOrdinaryUpdateIsWrittenSoThatVersion1CutsItToo() throws Exception {
        ByteString item = configItem(update(plan -> plan.setAnchors("Org1MSP", ANCHORS), channel.admins), config);
        assertThat(LogRecords.versionFor(item, new ProposalRules(config, 0))).isEqualTo(1);
        assertThat(isCut(item, 1)).isTrue();
    }

    @Test
    void endpointsInAFormThatVersion1DoesNotReadGetARecordThatItCannotSkip() throws Exception {
        ByteString addresses = OrdererAddresses.newBuilder()
                .addAddresses("dns:///orderer:1")
                .build()
                .toByteString();
        ConfigGroup wanted = OddConfigs.edit(
                channel.group,
                "Orderer/OrdererMSP",
                org -> org.putValues(
                        "Endpoints",
                        org.getValuesOrThrow("Endpoints").toBuilder()
                                .setValue(addresses)
                                .build()));
        ByteString data = ConfigUpdates.write(config, wanted, channel.admins, channel.random);
        ByteString item =
                configItem(JudgedChannel.envelope(channel.admins.get(0), HeaderType.CONFIG_UPDATE, data), config);
        assertThat(LogRecords.versionFor(item, new ProposalRules(config, 0))).isEqualTo(2);
    }

    @Test
    void anIdentityThatOnlyGoParsesSendsNothingAndSignsNothingUnderVersion1() throws Exception {
        SigningIdentity admin = channel.admins.get(1);
        ByteString deep = admin.identity().bytes().concat(ByteString.fromHex("7b".repeat(101) + "7c".repeat(101)));
        SigningIdentity odd =
                new SigningIdentity(admin.msp(), admin.msp().validate(config.identity(deep)), admin.key());
        assertThatThrownBy(() ->
                        JudgedChannel.admit(JudgedChannel.envelope(odd, HeaderType.MESSAGE, ByteString.EMPTY), config))
                .hasMessageContaining("the creator does not parse");
        ByteString item = configItem(update(plan -> plan.setAnchors("Org1MSP", ANCHORS), List.of(odd)), config);
        assertThat(LogRecords.versionFor(item, new ProposalRules(config, 0))).isEqualTo(2);
    }

    @Test
    void aConfigurationThatLostFieldsAsItWasReadIsFollowedAndNotUpdated() throws Exception {
        ByteString root = channel.group.toByteString().concat(ByteString.fromHex("7b".repeat(101) + "7c".repeat(101)));
        config = JudgedChannel.load(channel.blockOf(Wire.field(Config.CHANNEL_GROUP_FIELD_NUMBER, root)));
        assertThatThrownBy(() -> JudgedChannel.admit(
                        update(plan -> plan.setAnchors("Org1MSP", ANCHORS), channel.admins), config))
                .hasMessageContaining("cannot write again");
    }

    @Test
    void anEmptyModPolicyBecomesAdminsInARecordThatVersion1CannotSkip() throws Exception {
        ConfigValue hashing = channel.group.getValuesOrThrow("HashingAlgorithm").toBuilder()
                .clearModPolicy()
                .build();
        config = JudgedChannel.load(channel.genesis(
                channel.group.toBuilder().putValues("HashingAlgorithm", hashing).build()));
        ByteString item = configItem(update(plan -> plan.setAnchors("Org1MSP", ANCHORS), channel.admins), config);
        assertThat(ConfigEnvelope.parseFrom(ParsedEnvelope.parse(item).data())
                        .getConfig()
                        .getChannelGroup()
                        .getValuesOrThrow("HashingAlgorithm"))
                .isEqualTo(hashing.toBuilder().setModPolicy("Admins").build());
        assertThat(LogRecords.versionFor(item, new ProposalRules(config, 0))).isEqualTo(2);
        assertThat(isCut(item, 1)).isFalse();
        assertThat(isCut(item, 2)).isTrue();
    }

    @Test
    void aNewRaftConsenterNeedsCurrentCertificatesFromATlsAuthorityOfTheOrderers() throws Exception {
        CertificateAuthority own = channel.ordering.tlsAuthority();
        CertificateAuthority lookalike = JudgedChannel.org("OrdererMSP", KeyType.ECDSA_P256, channel.random)
                .tlsAuthority();
        assertThat(JudgedChannel.admit(adding(own), config).isUpdate()).isTrue();
        assertThatThrownBy(() -> JudgedChannel.admit(adding(lookalike), config))
                .hasMessageContaining("has not signed it");
        assertThatThrownBy(() -> JudgedChannel.admit(adding(own.until(JudgedChannel.NOW)), config))
                .hasMessageContaining("is valid from");
    }

    private ByteString adding(CertificateAuthority issuer) throws InvalidDataException {
        Consenter consenter = JudgedChannel.consenter(4, channel.orderer, issuer.issueForTls("o4", List.of("orderer")));
        return update(plan -> plan.addConsenter(consenter), channel.admins);
    }

    @Test
    void anUpdateAfterWhichNoBlockCouldVerifyIsRefused() throws Exception {
        ConfigGroup wanted = OddConfigs.edit(channel.group, "Orderer/OrdererMSP", org -> org.removePolicies("Writers"));
        ByteString data = ConfigUpdates.write(config, wanted, channel.admins, channel.random);
        assertThatThrownBy(() -> JudgedChannel.admit(
                        JudgedChannel.envelope(channel.admins.get(0), HeaderType.CONFIG_UPDATE, data), config))
                .hasMessageContaining("every peer would stop");
    }

    @Test
    void maintenanceModeBeginsInAnUpdateOfItsOwn() throws Exception {
        ConsensusType maintenance = config.ordering().consensus().toBuilder()
                .setState(ConsensusType.State.STATE_MAINTENANCE)
                .build();
        assertThat(JudgedChannel.admit(update(plan -> plan.setConsensus(maintenance), channel.admins), config)
                        .isUpdate())
                .isTrue();
        ByteString withMore = update(
                plan -> {
                    plan.setConsensus(maintenance);
                    plan.setAnchors("Org1MSP", ANCHORS);
                },
                channel.admins);
        assertThatThrownBy(() -> JudgedChannel.admit(withMore, config)).hasMessageContaining("may change nothing else");
    }
}
