package dev.blockvine.trust.internal;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import dev.blockvine.trust.internal.update.ConfigUpdates;
import dev.blockvine.trust.internal.x509.Pem;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigUpdate;
import org.hyperledger.fabric.protos.common.ConfigUpdateEnvelope;
import org.hyperledger.fabric.protos.common.ConfigValue;
import org.hyperledger.fabric.protos.common.Consenter;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Orderers;
import org.hyperledger.fabric.protos.common.SignatureHeader;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.orderer.ConsensusType;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class ConfigUpdatesTest {
    private static final Instant NOW = Instant.parse("2027-01-01T00:00:00Z");

    private final Trust trust = new Trust(RealSignatures.portable());
    private final SplittableRandom random = new SplittableRandom(1);
    private final Organisation ordering = org("OrdererMSP");
    private final Organisation org1 = org("Org1MSP");
    private final Organisation org2 = org("Org2MSP");
    private final List<SigningIdentity> admins = Stream.of(ordering, org1, org2)
            .map(org -> org.enrol("admin", "admin", trust))
            .toList();
    private ChannelConfig config;

    private Organisation org(String id) {
        return Organisation.create(id, id, KeyType.ECDSA_P256, NOW, random);
    }

    private Consenter consenter(int id) {
        return ChannelPlan.consenter(
                id,
                new Endpoint("orderer", id),
                "OrdererMSP",
                ordering.enrol("o" + id, "orderer", trust).identity().pem(),
                ByteString.EMPTY);
    }

    @BeforeEach
    void load() throws InvalidDataException {
        ChannelPlan plan = new ChannelPlan("mychannel");
        plan.putOrdererOrg(ordering.definition(), List.of(new Endpoint("orderer", 1)));
        plan.putApplicationOrg(org1.definition(), List.of());
        plan.putApplicationOrg(org2.definition(), List.of());
        plan.orderBy(
                "BFT", IntStream.rangeClosed(1, 4).mapToObj(this::consenter).toList());
        config = ChannelConfig.of(LedgerBlock.parse(plan.genesis(NOW, random)), trust);
    }

    private ByteString write(ChannelPlan.Edit edit, List<SigningIdentity> signers) throws InvalidDataException {
        ChannelPlan plan = new ChannelPlan(config);
        edit.apply(plan);
        return ConfigUpdates.write(config, plan.group(), signers, random);
    }

    private ChannelConfig apply(ByteString data) throws InvalidDataException {
        return ConfigUpdates.apply(
                config,
                ParsedEnvelope.parse(EnvelopeDraft.of(
                                admins.get(0),
                                HeaderType.CONFIG_UPDATE,
                                "mychannel",
                                data,
                                NOW,
                                ByteString.EMPTY,
                                random)
                        .sign()));
    }

    private void refused(String words, ChannelPlan.Edit edit) {
        assertThatThrownBy(() -> apply(write(edit, admins))).hasMessageContaining(words);
    }

    /**
     * Edits the raw {@code ConfigUpdate}, has every admin sign the result, and asserts that it is
     * refused with a message that contains {@code words}.
     */
    private void refusedRaw(String words, Consumer<ConfigUpdate.Builder> edit) throws Exception {
        ConfigUpdate.Builder update = ConfigUpdate.parseFrom(ConfigUpdateEnvelope.parseFrom(
                                write(plan -> plan.setBatch(9, 2 << 20, 10 << 20, ofSeconds(2)), admins))
                        .getConfigUpdate())
                .toBuilder();
        edit.accept(update);
        ByteString bytes = update.build().toByteString();
        ConfigUpdateEnvelope.Builder envelope =
                ConfigUpdateEnvelope.newBuilder().setConfigUpdate(bytes);
        for (SigningIdentity admin : admins) {
            ByteString header = SignatureHeader.newBuilder()
                    .setCreator(admin.identity().bytes())
                    .build()
                    .toByteString();
            envelope.addSignaturesBuilder().setSignatureHeader(header).setSignature(admin.sign(header.concat(bytes)));
        }
        assertThatThrownBy(() -> apply(envelope.build().toByteString())).hasMessageContaining(words);
    }

    private static Consumer<ConfigUpdate.Builder> inOrderer(String key, UnaryOperator<ConfigValue.Builder> change) {
        return update -> {
            ConfigGroup.Builder orderer = update.getWriteSet().getGroupsOrThrow("Orderer").toBuilder();
            orderer.putValues(
                    key,
                    change.apply(orderer.getValuesOrThrow("BatchSize").toBuilder())
                            .build());
            update.getWriteSetBuilder().putGroups("Orderer", orderer.build());
        };
    }

    @Test
    void eachElementNeedsItsOwnModPolicy() throws Exception {
        ChannelPlan.Edit anchors = plan -> plan.setAnchors("Org1MSP", List.of(new Endpoint("peer", 1)));
        assertThat(apply(write(anchors, admins.subList(1, 2))).anchors()).hasSize(1);
        assertThatThrownBy(() -> apply(
                        write(anchors, List.of(admins.get(0), admins.get(2), org1.enrol("user", "client", trust)))))
                .hasMessageContaining("/Channel/Application/Org1MSP/Admins");
        ChannelPlan.Edit newcomer =
                plan -> plan.putApplicationOrg(org("Org3MSP").definition(), List.of());
        assertThatThrownBy(() -> apply(write(newcomer, List.of(admins.get(1), admins.get(1)))))
                .hasMessageContaining("/Channel/Application/Admins");
        assertThat(apply(write(newcomer, admins.subList(1, 3))).applicationOrgs())
                .hasSize(3);
    }

    @Test
    void onlyWhatChangesGetsANewVersionAndAnUpdateAppliesOnce() throws Exception {
        ByteString update = write(plan -> plan.removeApplicationOrg("Org2MSP"), admins);
        config = apply(update);
        ConfigGroup application = config.message().getChannelGroup().getGroupsOrThrow("Application");
        assertThat(List.of(
                        config.sequence(),
                        config.message().getChannelGroup().getVersion(),
                        application.getVersion(),
                        application.getGroupsOrThrow("Org1MSP").getVersion()))
                .containsExactly(1L, 0L, 1L, 0L);
        assertThat(config.applicationOrgs()).containsOnlyKeys("Org1MSP");
        assertThatThrownBy(() -> apply(update))
                .hasMessageContaining("another version of the group /Channel/Application");
    }

    @Test
    void aMalformedUpdateIsRefused() throws Exception {
        refusedRaw("for channel \"other\"", update -> update.setChannelId("other"));
        refusedRaw("changes nothing", update -> update.setWriteSet(update.getReadSet()));
        refusedRaw("at version 2, where 1 is next", inOrderer("BatchSize", value -> value.setVersion(2)));
        refusedRaw("no valid mod_policy", inOrderer("BatchSize", value -> value.setModPolicy("")));
        refusedRaw("no valid mod_policy", inOrderer("BatchSize", value -> value.setModPolicy("Admins/")));
        refusedRaw("needs a new version of the group", inOrderer("Extra", value -> value.setVersion(0)));
        refusedRaw("is not a name", inOrderer("..", value -> value));
        refusedRaw("does not parse", inOrderer("BatchSize", value -> value.setValue(ByteString.fromHex("ff"))));
    }

    @Test
    void aResultOnWhichAPeerWouldPanicIsRefused() {
        refused("preferred size at most", plan -> plan.setBatch(1, 2, 1, ofSeconds(1)));
        refused(
                "consensus type cannot change",
                plan -> plan.setConsensus(
                        ConsensusType.newBuilder().setType("etcdraft").build()));
        refused("would have no orderer endpoint", plan -> plan.putOrdererOrg(ordering.definition(), List.of()));
        refused("needs Endpoints", plan -> plan.putOrdererOrg(org("Second").definition(), List.of()));
        refused(
                "two different ways",
                plan -> plan.putOrdererOrg(org("Org1MSP").definition(), List.of(new Endpoint("a", 1))));
        Organisation fresh = org("Org3MSP");
        Map<String, UnaryOperator<FabricMSPConfig.Builder>> broken = Map.of(
                "neither admin certificates", FabricMSPConfig.Builder::clearFabricNodeOus,
                "none of its authorities",
                        msp -> msp.setRootCerts(0, org1.authority().own().certificatePem()),
                "lacks the CA flag",
                        msp -> msp.addTlsIntermediateCerts(
                                fresh.tlsAuthority().issue("leaf").certificatePem()),
                "not self-signed",
                        msp -> msp.addRootCerts(
                                org1.authority().intermediate("middle").own().certificatePem()),
                "no valid member", msp -> msp.addAdmins(admins.get(1).identity().pem()),
                "holds no PEM",
                        msp -> msp.setRootCerts(0, ByteString.copyFromUtf8(" ").concat(msp.getRootCerts(0))));
        broken.forEach((words, edit) -> refused(
                words,
                plan -> plan.putApplicationOrg(
                        edit.apply(fresh.definition().toBuilder()).build(), List.of())));
    }

    @Test
    void consentersMustBeDistinctValidAndMatchTheBlockPolicy() throws Exception {
        assertThat(apply(write(plan -> plan.addConsenter(consenter(5)), admins))
                        .ordering()
                        .quorum())
                .isEqualTo(4);
        Consenter first = config.ordering().consenters().get(0);
        refused(
                "no other consenter has",
                plan -> plan.addConsenter(consenter(4).toBuilder().setPort(9).build()));
        refused(
                "no other consenter has",
                plan -> plan.addConsenter(first.toBuilder().setId(5).setPort(9).build()));
        refused(
                "revoked",
                plan -> plan.addRevocationList(
                        "OrdererMSP", ordering.authority().revoke(Pem.certificates(first.getIdentity()))));
        ByteString three = Orderers.newBuilder()
                .addAllConsenterMapping(config.ordering().consenters().subList(0, 3))
                .build()
                .toByteString();
        refusedRaw("must be 2 out of the 3", inOrderer("Orderers", value -> value.setValue(three)));
    }
}
