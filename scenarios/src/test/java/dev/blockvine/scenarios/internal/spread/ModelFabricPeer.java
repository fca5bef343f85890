package dev.blockvine.scenarios.internal.spread;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.Timestamps;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.scenarios.internal.peers.ScriptedMember;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Set;
import java.util.TreeSet;
import org.hyperledger.fabric.protos.common.BlockchainInfo;
import org.hyperledger.fabric.protos.gossip.Envelope;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.LeadershipMessage;
import org.hyperledger.fabric.protos.peer.ProposalResponse;
import org.hyperledger.fabric.protos.peer.Response;

/**
 * Models how a Fabric peer with default settings accepts blocks, including the ways in which it can get stuck. It
 * neither pulls nor asks for state transfer. It forwards a pushed block to the other model peers, but not a block that
 * came in a pull update.
 */
public final class ModelFabricPeer {
    private static final int STORED_BELOW_NEWEST = 10;
    private static final int BUFFER = 20;

    final ScriptedMember gossip;
    final List<GossipMessage> heard = new ArrayList<>();
    public long height = 1;
    int received;
    int unverifiable;
    boolean answersQueries = true;
    boolean takesUpdates = true;
    Duration commitTime = ofMillis(10);

    private final TestChannel channel;
    private final List<ModelFabricPeer> all;
    private final NavigableSet<Long> store = new TreeSet<>();
    private final Set<Long> buffer = new HashSet<>();
    private final Timestamps timestamps;
    private boolean committing;

    public ModelFabricPeer(TestPeer place, TestChannel channel, List<ModelFabricPeer> all) {
        this.channel = channel;
        this.all = all;
        all.add(this);
        gossip = place.startScriptedMember(
                channel, NetworkMember.Software.FABRIC, Map.of(Methods.ENDORSER, this::tellHeight));
        timestamps = gossip.links().gossip().timestamps();
        gossip.links()
                .on(
                        GossipMessage.ContentCase.DATA_MSG,
                        (from, message) -> onPushed(
                                message.content().getDataMsg().getPayload().getSeqNum()));
        gossip.links().on(GossipMessage.ContentCase.DATA_UPDATE, (from, message) -> {
            for (Envelope item : message.content().getDataUpdate().getDataList()) {
                if (takesUpdates) {
                    take(SignedMessage.of(item)
                            .content()
                            .getDataMsg()
                            .getPayload()
                            .getSeqNum());
                }
            }
        });
        for (GossipMessage.ContentCase kind : List.of(
                GossipMessage.ContentCase.DATA_DIG,
                GossipMessage.ContentCase.STATE_RESPONSE,
                GossipMessage.ContentCase.PRIVATERES)) {
            gossip.links().on(kind, (from, message) -> heard.add(message.content()));
        }
    }

    /** Declares this peer the leader every five seconds, even if another peer does too. */
    void lead(List<TestPeer> orgPeers) {
        gossip.links()
                .runtime()
                .loop()
                .repeat(
                        Duration.ZERO,
                        ofSeconds(5),
                        () -> gossip.links()
                                .gossip()
                                .sign(
                                        gossip.links()
                                                .message()
                                                .setLeadershipMsg(LeadershipMessage.newBuilder()
                                                        .setPkiId(gossip.links()
                                                                .gossip()
                                                                .self()
                                                                .id()
                                                                .bytes())
                                                        .setTimestamp(timestamps.next())
                                                        .setIsDeclaration(true)),
                                        signed -> orgPeers.forEach(orgPeer -> gossip.send(orgPeer, signed.bytes()))));
    }

    /** Lowers the height, as after a restart from an older ledger that no other peer has noticed. */
    void fallBackTo(long lower) {
        store.clear();
        buffer.clear();
        height = lower;
        gossip.claim(lower);
    }

    private void onPushed(long number) {
        if (take(number)) {
            all.stream().filter(other -> other != this).forEach(other -> other.onPushed(number));
        }
    }

    private boolean take(long number) {
        received++;
        if (store.contains(number) || (!store.isEmpty() && store.last() - number > STORED_BELOW_NEWEST)) {
            return false;
        }
        if (number > height && channel.chain().block(number - 1).lastConfig() >= height) {
            unverifiable++;
            return false;
        }
        store.add(number);
        store.headSet(number - STORED_BELOW_NEWEST).clear();
        if (number >= height && number - height < BUFFER) {
            buffer.add(number);
            commit();
        }
        return true;
    }

    private void commit() {
        if (!committing && buffer.remove(height)) {
            committing = true;
            gossip.links().runtime().loop().schedule(commitTime, () -> {
                committing = false;
                gossip.claim(++height);
                commit();
            });
        }
    }

    private void tellHeight(MessageStream stream) {
        stream.start(new MessageStream.Listener() {
            @Override
            public void onMessage(ByteString proposal) {
                stream.send(ProposalResponse.newBuilder()
                        .setResponse(Response.newBuilder()
                                .setStatus(answersQueries ? 200 : 500)
                                .setPayload(BlockchainInfo.newBuilder()
                                        .setHeight(height)
                                        .build()
                                        .toByteString()))
                        .build()
                        .toByteString());
                stream.finish();
            }

            @Override
            public void onClosed(String cause) {}
        });
    }
}
