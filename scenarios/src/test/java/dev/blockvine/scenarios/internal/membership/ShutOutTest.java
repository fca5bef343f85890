package dev.blockvine.scenarios.internal.membership;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.channel.internal.StorageSettings;
import dev.blockvine.node.orderer.internal.OrdererNode;
import dev.blockvine.node.orderer.internal.OrdererSettings;
import dev.blockvine.node.orderer.internal.OrdererStore;
import dev.blockvine.ordering.internal.Engines;
import dev.blockvine.ordering.internal.KafkaSettings;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.msp.RuleSet;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import java.nio.file.Path;
import java.util.List;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.junit.jupiter.api.Test;

/**
 * Tests which peers still talk to each other when a channel's MSPs are unusable, or differ from the peers' own MSP
 * folders.
 */
class ShutOutTest {
    private final RealPeers net = new RealPeers(new SimNet(1), 1);
    private final TestOrg org1 = net.addOrg("org1", 2);
    private final TestOrg org2 = net.addOrg("org2", 1);
    private final TestChannel channel = net.addChannel("mychannel", org1, org2);

    @Test
    void anOrganisationWithAnUnusableMspIsShutOutWhileBlocksGoOn() {
        net.start();
        net.sim().run(ofSeconds(20));
        TestPeer follower = org1.peer(0);
        assertThat(follower.seesAlive(org2.peer(0))).isTrue();

        channel.reconfigure(plan -> plan.putApplicationOrg(
                org2.simOrg().definition().toBuilder().clearRootCerts().build(), List.of()));
        channel.order(2, 100);
        net.sim().run(ofSeconds(20));
        assertThat(org1.peers())
                .allSatisfy(peer -> assertThat(peer.height(channel)).isEqualTo(channel.height()));
        assertThat(follower.seesAlive(org2.peer(0))).isFalse();
        assertThat(follower.on(channel).status().getWarningsList())
                .singleElement()
                .asString()
                .contains("org2", "no root certificate");

        channel.reconfigure(plan ->
                plan.putApplicationOrg(org2.simOrg().definition(), org2.simOrg().anchors()));
        channel.awaitTip(ofSeconds(60));
        assertThat(follower.on(channel).status().getWarningsList()).isEmpty();
    }

    @Test
    void anOrdererThatFabricRefusesCountsOnlyBelowTheBlockThatAnotherJoinsWith() {
        Organisation ordering = net.ordering().organisation();
        SigningIdentity valid = ordering.enrol("valid", Organisation.ORDERER, net.trust());
        SigningIdentity twice = ordering.signer(
                ordering.authority().issue("twice", Organisation.ORDERER, Organisation.ORDERER),
                net.trust().under(RuleSet.VERSION_1));
        channel.chain().setOrderer(twice);
        channel.order(2, 100);
        channel.chain().setOrderer(valid);
        channel.reconfigure(plan -> plan.setAcl("any", "Readers"));
        channel.order(1, 100);
        channel.chain().setOrderer(twice);
        channel.order(1, 100);
        net.start();

        OrdererSettings settings = new OrdererSettings(
                "newcomer",
                List.of(new Endpoint("newcomer", 7050)),
                StorageSettings.standard(Path.of("/data")),
                OrdererStore.FILE,
                1 << 20,
                ofMinutes(15),
                KafkaSettings.DEFAULT);
        OrdererNode newcomer = OrdererNode.open(
                net.sim().addHost("newcomer").boot(),
                net.trust(),
                valid,
                settings,
                Engines.installed(),
                List.of(channel.chain().block(3)));
        newcomer.start();
        net.sim().run(ofSeconds(30));
        assertThat(newcomer.status().getChannels(0).getHeight()).isEqualTo(5);
        assertThat(org1.peer(0).height(channel)).isEqualTo(1);
    }

    @Test
    void peersOfTwoAuthoritiesOfOneOrganisationFeedEachOther() {
        Organisation second = Organisation.create(
                "org1",
                "second",
                KeyType.ECDSA_P256,
                Simulation.EPOCH,
                net.sim().random());
        FabricMSPConfig.Builder both = org1.simOrg().definition().toBuilder()
                .addRootCerts(second.authority().own().certificatePem());
        both.getFabricNodeOusBuilder().getPeerOuIdentifierBuilder().clearCertificate();
        channel.reconfigure(
                plan -> plan.putApplicationOrg(both.build(), org1.simOrg().anchors()));
        org1.peers().forEach(peer -> peer.setJoinNumber(1));
        org1.peer(1).setSigner(second.enrol("peer1", Organisation.PEER, net.trust()));
        net.start();
        net.sim().run(ofSeconds(20));
        channel.order(2, 100);
        channel.awaitTip(ofSeconds(10));
        assertThat(org1.peer(0).seesAlive(org1.peer(1))).isTrue();
        assertThat(org1.peers())
                .filteredOn(peer -> peer.on(channel).isLeading())
                .hasSize(1);
    }
}
