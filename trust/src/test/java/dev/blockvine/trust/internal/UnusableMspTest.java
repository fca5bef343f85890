package dev.blockvine.trust.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.Msp;
import dev.blockvine.trust.internal.msp.RuleSet;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.IssuedCertificate;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import dev.blockvine.trust.internal.provision.SampleChain;
import dev.blockvine.trust.internal.update.ConfigUpdates;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.MSPRole.MSPRoleType;
import org.hyperledger.fabric.protos.common.Metadata;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/**
 * Tests how a chain treats MSPs and signers that Fabric refuses, including those that the first
 * release accepted.
 */
class UnusableMspTest {
    private static final Instant NOW = Instant.parse("2027-01-01T00:00:00Z");
    private static final List<Endpoint> ORDERERS = List.of(new Endpoint("orderer", 1));

    private final Trust trust = new Trust(RealSignatures.fastest());
    private final SplittableRandom random = new SplittableRandom(1);
    private final Organisation ordering = org("OrdererMSP");
    private final Organisation org1 = org("Org1MSP");
    private final Organisation org2 = org("Org2MSP");
    private final ChannelPlan plan = new ChannelPlan("mychannel");
    private SampleChain chain;

    private Organisation org(String id) {
        return Organisation.create(id, id, KeyType.ECDSA_P256, NOW, random);
    }

    @BeforeEach
    void start() {
        plan.putOrdererOrg(ordering.definition(), ORDERERS);
        plan.putApplicationOrg(org1.definition(), List.of());
        plan.putApplicationOrg(org2.definition(), List.of());
        chain = new SampleChain(plan, ordering.enrol("orderer", "orderer", trust), trust, NOW, random);
    }

    /**
     * Returns an MSP with a revoked TLS authority. Fabric refuses it, but the first release does
     * not check TLS authorities for revocation.
     */
    private static FabricMSPConfig onlyForVersion1(Organisation org) {
        IssuedCertificate middle = org.tlsAuthority().intermediate("middle").own();
        return org.definition().toBuilder()
                .addTlsIntermediateCerts(middle.certificatePem())
                .addRevocationList(org.tlsAuthority().revoke(List.of(middle.certificate())))
                .build();
    }

    private static FabricMSPConfig forNobody(Organisation org) {
        return org.definition().toBuilder().clearRootCerts().build();
    }

    private ChannelConfig follow() throws InvalidDataException {
        chain.add(10);
        ChainTip tip = ChainTip.ofGenesis(chain.block(0), trust);
        while (tip.height() < chain.tip().height()) {
            tip = tip.verify(chain.block(tip.height()));
        }
        return tip.config();
    }

    @Test
    void anOrganisationOfPeersIsShutOutAndMaySignTheUpdateThatRepairsIt() throws Exception {
        chain.reconfigure(next -> next.putApplicationOrg(onlyForVersion1(org2), List.of()));
        ChannelConfig config = follow();
        SigningIdentity admin = org2.enrol("admin", "admin", trust);
        assertThat(config.applicationOrgs()).containsOnlyKeys("Org1MSP");
        assertThat(config.warnings())
                .singleElement()
                .asString()
                .contains("Org2MSP", "middle has been revoked", "lets nobody in");
        assertThatThrownBy(() -> config.validate(admin.identity())).hasMessageContaining("shut out");

        ChannelPlan other = new ChannelPlan(config);
        other.setAnchors("Org2MSP", ORDERERS);
        assertThatThrownBy(() -> apply(config, other, admin)).hasMessageContaining("shut out");

        ChannelPlan repaired = new ChannelPlan(config);
        repaired.putApplicationOrg(org2.definition(), List.of());
        assertThat(apply(config, repaired, admin).validate(admin.identity()).mspId())
                .isEqualTo("Org2MSP");
    }

    private ChannelConfig apply(ChannelConfig config, ChannelPlan wanted, SigningIdentity admin)
            throws InvalidDataException {
        ByteString data = ConfigUpdates.write(config, wanted.group(), List.of(admin), random);
        return ConfigUpdates.apply(
                config,
                ParsedEnvelope.parse(EnvelopeDraft.of(
                                admin, HeaderType.CONFIG_UPDATE, "mychannel", data, NOW, ByteString.EMPTY, random)
                        .sign()));
    }

    @Test
    void blocksGoOnWithoutASecondOrganisationOfOrderers() throws Exception {
        chain.reconfigure(next -> next.putOrdererOrg(forNobody(org("Second")), ORDERERS));
        assertThat(follow().warnings()).singleElement().asString().contains("Second", "no root certificate");
    }

    @Test
    void aChainHaltsOnlyIfNoBlockCouldVerify() {
        assertThatThrownBy(() -> chain.reconfigure(next -> next.putOrdererOrg(forNobody(ordering), ORDERERS)))
                .hasMessageContaining("no later block could be verified, as the MSP of OrdererMSP is unusable");
    }

    @Test
    void aChainWhoseOrderersFabricCannotLoadStaysUnderVersion1UntilItIsRepaired() throws Exception {
        chain.reconfigure(next -> next.putOrdererOrg(onlyForVersion1(ordering), ORDERERS));
        assertThat(follow().warnings()).singleElement().asString().contains("Fabric's nodes cannot follow");
        chain.reconfigure(next -> next.putOrdererOrg(ordering.definition(), ORDERERS));
        assertThat(follow().trust().rules()).isEqualTo(RuleSet.FABRIC);
    }

    /**
     * Returns a revocation list without an Authority Key Identifier, as {@code openssl ca -gencrl}
     * makes by default.
     */
    private static ByteString listWithoutKeyId() throws Exception {
        return FabricMSPConfig.parseFrom(
                        UnusableMspTest.class.getResourceAsStream("/dev/blockvine/trust/msp/crl-no-aki-admincerts.msp"))
                .getRevocationList(0);
    }

    @Test
    void aListWithoutAKeyIdentifierIsWarnedOfAndStopsNoChain() throws Exception {
        ByteString list = listWithoutKeyId();
        chain.reconfigure(next -> next.addRevocationList("Org2MSP", list));
        ChannelConfig config = follow();
        assertThat(config.warnings())
                .singleElement()
                .asString()
                .contains("no member of Org2MSP is valid", "Authority Key Identifier");
        // Org2's admin may not even sign an update. Fabric's peers are still on this channel, and
        // would panic on an update that relied on that signature.
        assertThatThrownBy(() -> config.forUpdates()
                        .validate(org2.enrol("admin", "admin", trust).identity()))
                .hasMessageContaining("Authority Key Identifier");

        chain.reconfigure(next -> next.addRevocationList("OrdererMSP", list));
        assertThat(follow().warnings()).anyMatch(warning -> warning.contains("Fabric's nodes cannot follow"));
    }

    @Test
    void aSignerThatFabricRefusesCountsOnlyInAStoredLedger() throws Exception {
        ChainTip genesis = chain.tip();
        chain.setOrderer(ordering.signer(
                ordering.authority().issue("twice", "orderer", "orderer"), trust.under(RuleSet.VERSION_1)));
        LedgerBlock block = chain.add(10);
        assertThatThrownBy(() -> genesis.verify(block)).hasMessageContaining("only once");

        List<String> reasons = new ArrayList<>();
        ChainTip after = genesis.stepStored(block, reasons::add).after();
        assertThat(after.hash()).isEqualTo(block.hash());
        assertThat(after.config().trust().rules()).isEqualTo(RuleSet.FABRIC);
        assertThat(reasons).singleElement().asString().contains("only once");

        chain.setOrderer(org1.enrol("peer", "peer", trust));
        assertThatThrownBy(() -> after.stepStored(chain.add(10), reasons::add))
                .hasMessageContaining("do not meet the policy");
    }

    @Test
    void bytesAfterAnOrderersSignatureAreIgnoredAndNotStored() throws Exception {
        ChainTip genesis = chain.tip();
        LedgerBlock block = chain.add(10);
        Metadata.Builder padded = block.signatures().toBuilder();
        padded.getSignaturesBuilder(0)
                .setSignature(block.signatures().getSignatures(0).getSignature().concat(ByteString.fromHex("0500")));
        assertThat(genesis.step(block.withSignatures(padded.build())).block().bytes())
                .isEqualTo(block.bytes());
    }

    @Test
    void aChannelVouchesForASecondAuthorityButNotAgainstTheLocalMsp() throws Exception {
        Organisation second = org("Org1MSP");
        SigningIdentity known = org1.enrol("peer0", "peer", trust);
        Identity newcomer = second.enrol("peer1", "peer", trust).identity();
        assertThatThrownBy(() -> OwnOrganisation.validate(newcomer, known.msp(), List.of(follow())))
                .hasMessageContaining("no valid chain");

        FabricMSPConfig.Builder both = org1.definition().toBuilder()
                .addRootCerts(second.authority().own().certificatePem());
        both.getFabricNodeOusBuilder().getPeerOuIdentifierBuilder().clearCertificate();
        chain.reconfigure(next -> next.putApplicationOrg(both.build(), List.of()));
        List<ChannelConfig> channels = List.of(follow());
        assertThat(OwnOrganisation.validate(newcomer, known.msp(), channels).roles())
                .contains(MSPRoleType.PEER);

        Msp revoking = trust.msp(org1.definition().toBuilder()
                .addRevocationList(
                        org1.authority().revoke(List.of(known.identity().certificate())))
                .build()
                .toByteString());
        assertThatThrownBy(() -> OwnOrganisation.validate(known.identity(), revoking, channels))
                .hasMessageContaining("revoked");
    }
}
