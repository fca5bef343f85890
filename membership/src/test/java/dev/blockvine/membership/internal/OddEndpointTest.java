package dev.blockvine.membership.internal;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.fixtures.internal.GossipNode;
import dev.blockvine.fixtures.internal.ScriptedPeer;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import java.util.List;
import org.hyperledger.fabric.protos.gossip.AliveMessage;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.PeerTime;
import org.junit.jupiter.api.Test;

/**
 * Tests that a member is kept even if its endpoint is malformed. Fabric's peers announce whatever
 * text their settings hold as their endpoint.
 */
class OddEndpointTest {
    @Test
    void aMemberIsKeptWhateverItsEndpointIs() {
        SimNet net = new SimNet(1);
        SimOrg org = net.addOrg("org1", 2);
        List<GossipNode> nodes = GossipNode.bootAll(net, org.members(), net.addChannel("mychannel", org));
        GossipNode listener = nodes.get(0);
        GossipNode odd = nodes.get(1);
        Discovery discovery = new Discovery(listener.gossip(), MembershipSettings.standard(List.of()));
        discovery.start();
        int sequence = 0;
        for (String text : List.of(
                "peer1", "peer1_org1:7051", "grpcs://peer1:7051", "[zz:]:1", ":7051", "dns:///peer1:7051", "a\nb:0")) {
            AliveMessage.Builder alive = AliveMessage.newBuilder()
                    .setTimestamp(
                            PeerTime.newBuilder().setIncNum(Long.MAX_VALUE).setSeqNum(++sequence));
            alive.getMembershipBuilder().setPkiId(odd.id().bytes()).setEndpoint(text);
            new ScriptedPeer(odd)
                    .sendSigned(listener.id(), GossipMessage.newBuilder().setAliveMsg(alive));
            net.sim().run(ofSeconds(1));
            assertThat(discovery.aliveMembers().alive())
                    .map(NetworkMember::external)
                    .as(text)
                    .containsExactly(Endpoint.parse(text).orElse(null));
        }
        assertThat(listener.refused(Refusal.MALFORMED)).isZero();
    }
}
