package dev.blockvine.scenarios.internal.ordering;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.ordering.ConsensusEngine;
import dev.blockvine.ordering.ConsensusProvider;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.scenarios.internal.orderers.TestReplica;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.BlockDraft;
import dev.blockvine.trust.internal.msp.RuleSet;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Tests how a BFT consenter judges a transaction that a consenter of the first release would have admitted. */
class Version1CreatorTest {
    private final RealOrderers cluster = new RealOrderers(new SimNet(1), "BFT", 4, plan -> {});
    private ConsensusContext follower;

    @BeforeEach
    void start() {
        cluster.replica(2).wrapEngines(installed -> new ConsensusProvider() {
            @Override
            public String type() {
                return installed.type();
            }

            @Override
            public ConsensusEngine create(ConsensusContext context) {
                follower = context;
                return installed.create(context);
            }
        });
        cluster.replicas().forEach(TestReplica::start);
        cluster.order(cluster.replica(1), ofSeconds(5));
    }

    /**
     * Returns a transaction whose creator's certificate has its organisational unit twice, which Fabric's rules refuse
     * and the first release's rules accept.
     */
    private ByteString transactionOf(Organisation org) {
        SigningIdentity creator = org.signer(
                org.authority().issue("twice", "client", "client"),
                cluster.simNet().trust().under(RuleSet.VERSION_1));
        return cluster.sign(creator, HeaderType.MESSAGE, ByteString.copyFromUtf8("data"));
    }

    private boolean isTakenInAProposal(ByteString transaction) {
        List<Optional<Proposal>> verdicts = new ArrayList<>();
        ByteString proposal = BlockDraft.of(
                        cluster.tip().height(), cluster.tip().hash(), List.of(transaction), 0)
                .seal(List.of());
        follower.check(proposal, verdicts::add);
        cluster.sim().runUntil("a verdict", ofSeconds(1), () -> !verdicts.isEmpty());
        return verdicts.get(0).isPresent();
    }

    @Test
    void aCreatorThatOnlyVersion1AcceptsIsRefusedAtBroadcastAndOrderedOnceAConsenterHasIt() {
        ByteString transaction = transactionOf(cluster.org().organisation());
        List<BroadcastResponse> answers = cluster.replica(2).broadcast(List.of(transaction));
        cluster.sim().run(ofSeconds(1));
        assertThat(answers).extracting(BroadcastResponse::getStatus).containsExactly(Status.FORBIDDEN);

        // A consenter that does not lead keeps the transaction from a valid proposal, and forwards that transaction to
        // the leader.
        assertThat(isTakenInAProposal(transaction)).isTrue();
        cluster.awaitOrdered(transaction, cluster.running(), ofSeconds(3));
    }

    @Test
    void aCreatorThatNoRulesAcceptIsRefusedInAProposal() {
        Organisation lookalike = Organisation.create(
                cluster.user().identity().mspId(),
                "lookalike",
                KeyType.ECDSA_P256,
                Simulation.EPOCH,
                cluster.sim().random());

        assertThat(isTakenInAProposal(transactionOf(lookalike))).isFalse();
    }
}
