package dev.blockvine.trust.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.RuleSet;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import dev.blockvine.trust.internal.provision.SampleChain;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.hyperledger.fabric.protos.common.Consenter;
import org.hyperledger.fabric.protos.common.MSPRole.MSPRoleType;
import org.hyperledger.fabric.protos.common.Metadata;
import org.hyperledger.fabric.protos.common.MetadataSignature;
import org.hyperledger.fabric.protos.common.Policy;
import org.hyperledger.fabric.protos.common.SignaturePolicy;
import org.hyperledger.fabric.protos.common.SignaturePolicyEnvelope;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ChainTest {
    private static final Instant NOW = Instant.parse("2027-01-01T00:00:00Z");
    private static final ByteString NONCE = ByteString.copyFromUtf8("nonce");

    private final Trust trust = new Trust(RealSignatures.portable());
    private final SplittableRandom random = new SplittableRandom(1);
    private final Organisation ordering = org("OrdererMSP", KeyType.ECDSA_P256);
    private final Organisation org1 = org("Org1MSP", KeyType.ECDSA_P256);
    private final ChannelPlan plan = new ChannelPlan("mychannel");
    private SampleChain chain;

    private Organisation org(String id, KeyType type) {
        return Organisation.create(id, id, type, NOW, random);
    }

    private ValidatedIdentity member(Organisation org, String role) {
        return org.enrol(role, role, trust).validatedIdentity();
    }

    private ChainTip verify(ByteString block) throws InvalidDataException {
        return chain.tip().verify(LedgerBlock.parse(block));
    }

    private BlockDraft draft() {
        return BlockDraft.after(chain.tip(), List.of(chain.filler(10)), false);
    }

    @BeforeEach
    void startChain() {
        plan.putOrdererOrg(ordering.definition(), List.of(new Endpoint("orderer0", 7050)));
        plan.putApplicationOrg(org1.definition(), List.of(new Endpoint("peer0", 7051)));
        chain = new SampleChain(plan, ordering.enrol("orderer0", "orderer", trust), trust, NOW, random);
    }

    /**
     * Before Fabric 1.4.1, orderers did not sign the number of the last config block. Such a block
     * is accepted as the next block, but {@code leapTo} cannot skip ahead to it.
     */
    @Test
    void aBlockWithoutASignedLastConfigFollowsTheOneBeforeButEndsNoLeap() throws Exception {
        ChainTip genesis = chain.tip();
        chain.add(10);
        BlockDraft draft = draft();
        SigningIdentity orderer = ordering.enrol("old", "orderer", trust);
        ByteString header = orderer.header(NONCE).toByteString();
        Metadata slot = Metadata.newBuilder()
                .addSignatures(MetadataSignature.newBuilder()
                        .setSignatureHeader(header)
                        .setSignature(
                                orderer.sign(BlockForm.FABRIC.signedBytes(ByteString.EMPTY, header, draft.header()))))
                .build();
        LedgerBlock old = LedgerBlock.parse(draft.seal(List.of())).withSignatures(slot);

        assertThat(chain.tip().leapTo(old).after().height()).isEqualTo(3);
        assertThatThrownBy(() -> genesis.leapTo(old))
                .hasMessageContaining("did not sign which config block is the last");
    }

    @Test
    void aConfigBlockIsCheckedUnderTheOldRulesAndGovernsFromTheNextBlock() throws Exception {
        ChainTip tip = chain.tip();
        Organisation successor = org("NewOrdererMSP", KeyType.ECDSA_P256);
        LedgerBlock change = chain.reconfigure(next -> next.putOrdererOrg(successor.definition(), List.of()));
        chain.setOrderer(successor.enrol("new", "orderer", trust));
        LedgerBlock after = chain.add(10);
        assertThatThrownBy(() -> BlockSignatures.check(after, tip.config())).hasMessageContaining("is not in channel");
        assertThat(tip.verify(change).verify(after).lastConfig()).isEqualTo(1);
    }

    @Test
    void aPeerCannotSignBlocks() {
        BlockDraft draft = draft();
        assertThatThrownBy(() -> verify(draft.seal(List.of(draft.sign(org1.enrol("p", "admin", trust), NONCE)))))
                .hasMessageContaining("do not meet the policy");
    }

    @Test
    void aSignedBlockMustContinueTheChain() {
        List<ByteString> items = List.of(chain.filler(1));
        assertThatThrownBy(() -> verify(chain.seal(BlockDraft.of(1, NONCE, items, 0))))
                .hasMessageContaining("previous hash");
        assertThatThrownBy(() -> verify(chain.seal(BlockDraft.of(2, chain.tip().hash(), items, 0))))
                .hasMessageContaining("block 2");
        assertThatThrownBy(() -> verify(chain.seal(BlockDraft.of(1, chain.tip().hash(), items, 1))))
                .hasMessageContaining("last config");
        assertThatThrownBy(() -> verify(chain.seal(chain.configDraft(0))))
                .hasMessageContaining("sequence 0, where 1 is next");
    }

    @ParameterizedTest
    @CsvSource({"4,3", "5,4", "6,4", "7,5", "10,7"})
    void bftBlocksNeedAQuorumOfDifferentConsenters(int size, int quorum) throws Exception {
        List<SigningIdentity> orderers = IntStream.range(0, size)
                .mapToObj(i -> ordering.enrol("o" + i, "orderer", trust))
                .toList();
        chain.reconfigure(next -> {
            next.useV3();
            next.setConsenters(IntStream.range(0, size)
                    .mapToObj(i -> Consenter.newBuilder()
                            .setId(i + 1)
                            .setMspId("OrdererMSP")
                            .setIdentity(orderers.get(i).identity().pem())
                            .build())
                    .toList());
        });
        BlockDraft draft = draft();
        List<MetadataSignature> signatures = new ArrayList<>();
        for (int i = 0; i < quorum - 1; i++) {
            signatures.add(draft.signAsConsenter(i + 1, orderers.get(i), NONCE));
        }
        signatures.add(draft.sign(orderers.get(0), NONCE));
        signatures.add(draft.signAsConsenter(size, orderers.get(0), NONCE));
        signatures.add(draft.signAsConsenter(99, orderers.get(size - 1), NONCE));
        assertThatThrownBy(() -> verify(draft.seal(signatures))).hasMessageContaining("(" + (quorum - 1) + " good of");
        signatures.add(draft.signAsConsenter(size, orderers.get(size - 1), NONCE));
        assertThat(verify(draft.seal(signatures)).height()).isEqualTo(3);
    }

    @Test
    void ed25519NeedsTheV3Capability() throws Exception {
        Organisation modern = org("Org2MSP", KeyType.ED25519);
        Identity peer = member(modern, "peer").identity();
        chain.reconfigure(next -> next.putApplicationOrg(modern.definition(), List.of()));
        assertThatThrownBy(() -> chain.tip().config().validate(peer)).hasMessageContaining("V3_0");
        chain.reconfigure(ChannelPlan::useV3);
        assertThat(chain.tip()
                        .config()
                        .authorise(peer, ConfigKeys.APPLICATION_READERS)
                        .mspId())
                .isEqualTo("Org2MSP");
    }

    @Test
    void implicitPoliciesCountOrganisations() {
        Organisation org2 = org("Org2MSP", KeyType.ECDSA_P256);
        chain.reconfigure(next -> {
            next.putApplicationOrg(org2.definition(), List.of());
            next.putApplicationOrg(org("Org3MSP", KeyType.ECDSA_P256).definition(), List.of());
        });
        ChannelConfig config = chain.tip().config();
        AccessPolicy admins = config.policy("/Channel/Application/Admins");
        assertThat(admins.isMetBy(List.of(member(org1, "admin"), member(org1, "admin"), member(org2, "peer"))))
                .isFalse();
        assertThat(admins.isMetBy(List.of(member(org1, "admin"), member(org2, "admin"))))
                .isTrue();
        assertThat(config.policy(ConfigKeys.CHANNEL_WRITERS).isMetBy(List.of(member(org1, "peer"))))
                .isFalse();
        assertThat(config.policy("/Channel/Missing").isMetBy(List.of(member(org1, "admin"))))
                .isFalse();
    }

    @Test
    void signaturePoliciesAreGreedyAsFabricsAre() throws Exception {
        Policy policy = Policies.outOf(
                2, List.of(Policies.role("Org1MSP", MSPRoleType.MEMBER), Policies.role("Org1MSP", MSPRoleType.ADMIN)));
        AccessPolicy rule = load(SignaturePolicyEnvelope.parseFrom(policy.getValue()), RuleSet.FABRIC);
        ValidatedIdentity admin = member(org1, "admin");
        ValidatedIdentity peer = member(org1, "peer");
        assertThat(rule.isMetBy(List.of(peer, admin))).isTrue();
        assertThat(rule.isMetBy(List.of(admin, peer))).isFalse();
    }

    private AccessPolicy load(SignaturePolicyEnvelope policy, RuleSet rules) throws InvalidDataException {
        return SignatureRule.load(
                policy, new Principals(new Organisations(trust.under(rules), "mychannel", plan.group())));
    }

    @ParameterizedTest
    @CsvSource({"FABRIC, 120", "VERSION_1, 32"})
    void aPolicyHasALimitedDepth(RuleSet rules, int limit) {
        SignaturePolicy rule = SignaturePolicy.newBuilder().setSignedBy(0).build();
        for (int i = 0; i <= limit; i++) {
            rule = SignaturePolicy.newBuilder()
                    .setNOutOf(SignaturePolicy.NOutOf.newBuilder().setN(1).addRules(rule))
                    .build();
        }
        SignaturePolicyEnvelope deep = SignaturePolicyEnvelope.newBuilder()
                .setRule(rule)
                .addIdentities(Policies.role("Org1MSP", MSPRoleType.MEMBER))
                .build();
        assertThatThrownBy(() -> load(deep, rules)).hasMessageContaining("deeper than " + limit);
    }
}
