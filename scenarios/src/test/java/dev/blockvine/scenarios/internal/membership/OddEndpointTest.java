package dev.blockvine.scenarios.internal.membership;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.Tags;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.ScriptedMember;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import java.util.List;
import org.hyperledger.fabric.protos.gossip.AliveMessage;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.PeerTime;
import org.junit.jupiter.api.Test;

/** Fabric's peers announce whatever their settings hold as their endpoint. */
class OddEndpointTest {
    @Test
    void aMemberIsKeptWhateverItsEndpointIs() {
        RealPeers net = new RealPeers(new SimNet(1), 1);
        TestOrg org = net.addOrg("org1", 2);
        TestChannel channel = net.addChannel("mychannel", org);
        TestPeer listener = org.peer(0);
        TestPeer odd = org.peer(1);
        net.start(odd);
        ScriptedMember impostor = odd.startScriptedMember(channel);
        net.sim().run(ofSeconds(10));
        int sequence = 0;
        for (String text : List.of(
                "peer1", "peer1_org1:7051", "grpcs://peer1:7051", "[zz:]:1", ":7051", "dns:///peer1:7051", "a\nb:0")) {
            AliveMessage.Builder alive = AliveMessage.newBuilder()
                    .setTimestamp(
                            PeerTime.newBuilder().setIncNum(Long.MAX_VALUE).setSeqNum(++sequence));
            alive.getMembershipBuilder().setPkiId(odd.id().bytes()).setEndpoint(text);
            impostor.send(
                    listener,
                    SignedMessage.sign(
                                    Tags.tagged(GossipMessage.newBuilder().setAliveMsg(alive))
                                            .build(),
                                    odd.signer())
                            .bytes());
            net.sim().run(ofSeconds(1));
            assertThat(listener.node().aliveMembers().alive())
                    .map(NetworkMember::external)
                    .as(text)
                    .containsExactly(Endpoint.parse(text).orElse(null));
        }
        assertThat(listener.refused(Refusal.MALFORMED)).isZero();
    }
}
