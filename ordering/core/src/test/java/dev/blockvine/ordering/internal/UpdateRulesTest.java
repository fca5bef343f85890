package dev.blockvine.ordering.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import com.google.protobuf.Message;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.LogRecord;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.RuleSet;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.CertificateAuthority;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.IssuedCertificate;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import dev.blockvine.trust.internal.update.ConfigUpdates;
import dev.blockvine.trust.internal.update.RaftRules;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.common.Config;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigValue;
import org.hyperledger.fabric.protos.common.Consenter;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.OrdererAddresses;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.orderer.BatchTimeout;
import org.hyperledger.fabric.protos.orderer.ConsensusType;
import org.hyperledger.fabric.protos.orderer.etcdraft.ConfigMetadata;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/**
 * Tests updates on which Fabric and the first release disagree. Each is checked as an orderer
 * admits it from a client, or as the orderer reads it from a shared log.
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

    /**
     * Returns an MSP that has revoked one of its own TLS authorities. Fabric's rules refuse such an
     * MSP, and the first release's rules load it.
     */
    private static FabricMSPConfig onlyForVersion1(Organisation org) {
        IssuedCertificate middle = org.tlsAuthority().intermediate("middle").own();
        return org.definition().toBuilder()
                .addTlsIntermediateCerts(middle.certificatePem())
                .addRevocationList(org.tlsAuthority().revoke(List.of(middle.certificate())))
                .build();
    }

    private ConfigGroup edited(ChannelPlan.Edit edit) throws InvalidDataException {
        ChannelPlan plan = new ChannelPlan(config);
        edit.apply(plan);
        return plan.group();
    }

    /**
     * Makes {@code group} the channel's current configuration, without the checks that an orderer
     * would make.
     */
    private void startFrom(ConfigGroup group) throws InvalidDataException {
        config = JudgedChannel.load(channel.genesis(group));
    }

    private ByteString updateTo(ConfigGroup wanted) throws InvalidDataException {
        return JudgedChannel.envelope(
                channel.admins.get(0),
                HeaderType.CONFIG_UPDATE,
                ConfigUpdates.write(config, wanted, channel.admins, channel.random));
    }

    private void assertTaken(ConfigGroup wanted) throws Exception {
        assertThat(JudgedChannel.admit(updateTo(wanted), config).isUpdate()).isTrue();
    }

    private void assertRefused(ConfigGroup wanted, String... words) throws InvalidDataException {
        ByteString update = updateTo(wanted);
        assertThatThrownBy(() -> JudgedChannel.admit(update, config)).hasMessageContainingAll(words);
    }

    private static ConfigGroup withValue(ConfigGroup root, String path, String key, Message value) {
        return OddConfigs.edit(
                root,
                path,
                group -> group.putValues(
                        key,
                        group.getValuesOrThrow(key).toBuilder()
                                .setValue(value.toByteString())
                                .build()));
    }

    private static ConfigGroup withoutBlockSigners(ConfigGroup root) {
        return OddConfigs.edit(root, "Orderer/OrdererMSP", org -> org.removePolicies("Writers"));
    }

    private FabricMSPConfig withSigningIdentity(Organisation org) {
        IssuedCertificate own = org.authority().issue("node", "peer");
        FabricMSPConfig.Builder msp = org.definition().toBuilder();
        msp.getSigningIdentityBuilder()
                .setPublicSigner(own.certificatePem())
                .getPrivateSignerBuilder()
                .setKeyMaterial(own.keyPem());
        return msp.build();
    }

    @Test
    void anUpdateThatRepairsAShutOutOrganisationIsHeldToFabricsRules() throws Exception {
        startFrom(edited(plan -> plan.putApplicationOrg(onlyForVersion1(channel.org2), List.of())));
        ChannelPlan.Edit repair = plan -> plan.putApplicationOrg(channel.org2.definition(), List.of());
        ConsensusType maintenance = config.ordering().consensus().toBuilder()
                .setState(ConsensusType.State.STATE_MAINTENANCE)
                .build();

        assertTaken(edited(repair));
        assertRefused(withoutBlockSigners(edited(repair)), "every peer would stop");
        assertRefused(withValue(edited(repair), "Orderer", "ConsensusType", maintenance), "may change nothing else");
        assertRefused(
                edited(plan -> plan.putApplicationOrg(withSigningIdentity(channel.org2), List.of())),
                "signing identity");
    }

    @Test
    void aRepairFillsEmptyModPoliciesAndMayLeaveOtherFaultsAsTheyAre() throws Exception {
        ConfigGroup faulty = edited(plan -> {
            plan.putApplicationOrg(onlyForVersion1(channel.org1), List.of());
            plan.putApplicationOrg(onlyForVersion1(channel.org2), List.of());
        });
        startFrom(faulty.toBuilder()
                .putValues(
                        "HashingAlgorithm",
                        faulty.getValuesOrThrow("HashingAlgorithm").toBuilder()
                                .clearModPolicy()
                                .build())
                .build());
        ByteString repair = updateTo(edited(plan -> plan.putApplicationOrg(channel.org2.definition(), List.of())));

        ChannelConfig next = ConfigUpdates.apply(config, ParsedEnvelope.parse(repair));
        assertThat(next.applicationOrgs()).containsOnlyKeys("Org2MSP");
        assertThat(next.message()
                        .getChannelGroup()
                        .getValuesOrThrow("HashingAlgorithm")
                        .getModPolicy())
                .isEqualTo("Admins");
        ByteString item = configItem(repair, config);
        assertThat(isCut(item, LogRecords.versionFor(item, new ProposalRules(config, 0))))
                .isTrue();
    }

    @Test
    void aChannelUnderVersion1AdmitsNoUpdateThatStopsItButCutsOldRecordsAsBefore() throws Exception {
        List<Endpoint> orderers = List.of(new Endpoint("orderer", 1));
        startFrom(edited(plan -> plan.putOrdererOrg(onlyForVersion1(channel.ordering), orderers)));
        assertThat(config.trust().rules()).isEqualTo(RuleSet.VERSION_1);
        ChannelPlan.Edit repair = plan -> plan.putOrdererOrg(channel.ordering.definition(), orderers);

        assertTaken(edited(repair));
        assertTaken(edited(plan -> plan.setAnchors("Org1MSP", ANCHORS)));
        assertRefused(withoutBlockSigners(edited(repair)), "every peer would stop");
        assertRefused(withoutBlockSigners(edited(plan -> {})), "every peer would stop");
        assertRefused(
                edited(plan -> {
                    repair.apply(plan);
                    plan.putApplicationOrg(onlyForVersion1(channel.org2), List.of());
                }),
                "the MSP of Org2MSP is unusable");

        ParsedEnvelope old = ParsedEnvelope.parse(updateTo(withoutBlockSigners(edited(repair))));
        ByteString item = new ProposalRules(config, 0)
                .configItem(
                        TransactionRules.admit(
                                old, TransactionKey.of(old.envelope()), config, TransactionRules.TIMELESS),
                        data -> JudgedChannel.envelope(channel.orderer, HeaderType.CONFIG, data));
        assertThat(isCut(item, 1)).isTrue();
    }

    @Test
    void aRecordThatAddsARaftConsenterIsCutWhateverItsVersion() throws Exception {
        ByteString item = configItem(adding(channel.ordering.tlsAuthority()), config);

        assertThat(isCut(item, 1)).isTrue();
        assertThat(isCut(item, 2)).isTrue();
    }

    @Test
    void raftCertificatesThatAlreadyFailAreReportedAndReplacedOneAtATime() throws Exception {
        CertificateAuthority lookalike = JudgedChannel.org("OrdererMSP", KeyType.ECDSA_P256, channel.random)
                .tlsAuthority();
        assertThat(RaftRules.refusedCertificates(config, JudgedChannel.NOW)).isEmpty();
        for (int index = 0; index < 3; index++) {
            startFrom(withRaftCertificate(index, lookalike));
        }
        assertTaken(edited(plan -> plan.setAnchors("Org1MSP", ANCHORS)));
        assertRefused(withRaftCertificate(0, lookalike), "orderer:1", "has not signed it");

        for (int index = 0; index < 3; index++) {
            assertThat(RaftRules.refusedCertificates(config, JudgedChannel.NOW))
                    .hasSize(3 - index)
                    .first()
                    .asString()
                    .contains("orderer:" + (index + 1));
            ConfigGroup renewed = withRaftCertificate(index, channel.ordering.tlsAuthority());
            assertTaken(renewed);
            startFrom(renewed);
        }
    }

    @Test
    void anUpdateMayNotTakeAwayTheAuthorityOfAValidRaftCertificate() throws Exception {
        CertificateAuthority lookalike = JudgedChannel.org("OrdererMSP", KeyType.ECDSA_P256, channel.random)
                .tlsAuthority();
        FabricMSPConfig msp = channel.ordering.definition().toBuilder()
                .setTlsRootCerts(0, lookalike.own().certificatePem())
                .build();

        assertRefused(edited(plan -> plan.putOrdererOrg(msp, ANCHORS)), "has not signed it");
    }

    private ConfigGroup withRaftCertificate(int index, CertificateAuthority issuer) throws InvalidDataException {
        ByteString pem = issuer.issueForTls("o" + index, List.of("orderer")).certificatePem();
        return withRaftMetadata(metadata ->
                metadata.getConsentersBuilder(index).setClientTlsCert(pem).setServerTlsCert(pem));
    }

    private ConfigGroup withRaftMetadata(Consumer<ConfigMetadata.Builder> edit) throws InvalidDataException {
        ConsensusType consensus = config.ordering().consensus();
        ConfigMetadata.Builder metadata = RaftConfig.metadataOf(consensus).toBuilder();
        edit.accept(metadata);
        return edited(plan -> plan.setConsensus(consensus.toBuilder()
                .setMetadata(metadata.build().toByteString())
                .build()));
    }

    @Test
    void onlyAnOrganisationOfPeersMayNameAnotherHashFamilyThanSha2() throws Exception {
        for (String family : List.of("SHA3", "sha2")) {
            assertRefused(
                    edited(plan -> plan.putOrdererOrg(withHashFamily(channel.ordering, family), ANCHORS)),
                    "orderers sign with SHA2");
        }
        assertTaken(edited(plan -> plan.putApplicationOrg(withHashFamily(channel.org2, "SHA3"), List.of())));
    }

    private static FabricMSPConfig withHashFamily(Organisation org, String family) {
        FabricMSPConfig.Builder msp = org.definition().toBuilder();
        msp.getCryptoConfigBuilder().setSignatureHashFamily(family);
        return msp.build();
    }

    @Test
    void durationsThatOnlyFabricReadsAreFollowedAndRefusedWithTheTrueReason() throws Exception {
        ConfigGroup greek = withValue(
                channel.group,
                "Orderer",
                "BatchTimeout",
                BatchTimeout.newBuilder().setTimeout("100\u03bcs").build());
        ConfigGroup signed = withRaftMetadata(metadata ->
                metadata.getOptionsBuilder().setTickInterval("+500ms").setElectionTick(10));

        assertRefused(greek, "the batch timeout", "would halt nodes of version 1");
        assertRefused(signed, "TickInterval \"+500ms\"", "would halt nodes of version 1");
        startFrom(greek);
        assertThat(config.ordering().batchTimeout()).isEqualTo(Duration.ofNanos(100_000));
        startFrom(signed);
        assertThat(RaftConfig.of(config).electionTimeout()).isEqualTo(Duration.ofSeconds(5));
    }

    @Test
    void endpointsWithAGrpcSchemeAreDialledAndThoseThatAreDroppedAreNamed() throws Exception {
        List<String> listed = List.of(
                "dns:a:1", "dns:/b:2", "DNS:///c:3", "passthrough:[::1]:4", "dns:5", "d:99999", "dns://server/e:6");
        startFrom(withValue(
                channel.group,
                "Orderer/OrdererMSP",
                "Endpoints",
                OrdererAddresses.newBuilder().addAllAddresses(listed).build()));

        assertThat(config.ordering().addresses())
                .map(address -> address.endpoint().toString())
                .containsExactly("a:1", "b:2", "c:3", "[::1]:4", "dns:5");
        assertThat(config.warnings())
                .satisfiesExactly(
                        warning -> assertThat(warning).contains("\"d:99999\"", "not dialled"),
                        warning -> assertThat(warning).contains("\"dns://server/e:6\""));
    }
}
