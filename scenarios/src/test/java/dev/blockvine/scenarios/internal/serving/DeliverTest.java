package dev.blockvine.scenarios.internal.serving;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.DeliverKind;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.fixtures.internal.Probe;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.Organisation;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.orderer.SeekInfo;
import org.hyperledger.fabric.protos.peer.DeliverResponse;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Tests how the state of a whole peer shows in its Deliver methods. The ledger starts at height 5. */
class DeliverTest {
    private final RealPeers net = new RealPeers(new SimNet(1), 1);
    private final TestOrg org = net.addOrg("org1", 1);
    private final TestChannel channel = net.addChannel("mychannel", org);
    private final SigningIdentity user = org.enrol("user", Organisation.CLIENT);

    private final NodeRuntime client = net.simNet().client();

    @BeforeEach
    void start() {
        net.start();
        channel.order(4, 100);
        channel.awaitTip(ofSeconds(5));
    }

    private ByteString request(SigningIdentity signer, SeekInfo.Builder seek) {
        return EnvelopeDraft.of(
                        signer,
                        HeaderType.DELIVER_SEEK_INFO,
                        "mychannel",
                        seek.build().toByteString(),
                        client)
                .sign();
    }

    private Probe send(String method, ByteString... requests) {
        Probe probe = new Probe(client, org.peer(0).external(), method);
        List.of(requests).forEach(probe.stream()::send);
        net.sim().run(ofSeconds(1));
        return probe;
    }

    private static List<DeliverResponse> replies(Probe probe) throws IOException {
        List<DeliverResponse> replies = new ArrayList<>();
        for (ByteString message : probe.received()) {
            replies.add(DeliverResponse.parseFrom(message));
        }
        return replies;
    }

    private static String summary(Probe probe) throws IOException {
        return replies(probe).stream()
                .map(reply -> reply.hasStatus()
                        ? reply.getStatus().name()
                        : Long.toString(
                                reply.hasBlock()
                                        ? reply.getBlock().getHeader().getNumber()
                                        : reply.getFilteredBlock().getNumber()))
                .collect(Collectors.joining(" "));
    }

    @ParameterizedTest
    @EnumSource
    void eachMethodServesNewBlocksUntilTheReaderIsRevoked(DeliverKind kind) throws IOException {
        Probe probe = send(kind.method(), request(user, SeekInfos.range(SeekInfos.at(3), SeekInfos.NEVER)));
        channel.orderEvery(ofSeconds(1), 1, 100);
        channel.reconfigure(plan -> org.revoke(user, plan));
        channel.orderEvery(ofSeconds(1), 1, 100);
        assertThat(summary(probe)).isEqualTo("3 4 5 FORBIDDEN");
    }

    @Test
    void aHaltedChannelIsUnavailableToThoseWhoWouldWaitInVain() throws IOException {
        Probe strict = send(Methods.PEER_DELIVER, request(user, SeekInfos.range(SeekInfos.NEWEST, SeekInfos.NEVER)));
        Probe patient = send(
                Methods.PEER_DELIVER,
                request(
                        user,
                        SeekInfos.range(SeekInfos.NEWEST, SeekInfos.NEVER)
                                .setErrorResponse(SeekInfo.SeekErrorResponse.BEST_EFFORT)));
        ByteString stale = channel.chain().seal(channel.chain().configDraft(0));
        net.orderers().get(0).tamper(block -> stale);
        channel.orderEvery(ofSeconds(6), 1, 100);
        assertThat(summary(strict)).isEqualTo("4 SERVICE_UNAVAILABLE");
        assertThat(summary(patient)).isEqualTo("4");
    }

    @Test
    void aDamagedBlockIsNeverServedAndIsRepaired() throws IOException {
        TestPeer peer = org.peer(0);
        // These blocks push block 2 out of the cache.
        channel.order(70, 100);
        channel.awaitTip(ofSeconds(5));
        Disk.OpenFile file =
                peer.host().disk().openForWriting(Path.of("/data/channels/mychannel/0000000000000000000.blocks"));
        file.write(
                channel.chain().block(0).size() + channel.chain().block(1).size() + 200L,
                ByteString.copyFromUtf8("damage"));

        assertThat(summary(
                        send(Methods.PEER_DELIVER, request(user, SeekInfos.range(SeekInfos.OLDEST, SeekInfos.NEWEST)))))
                .isEqualTo("0 1 SERVICE_UNAVAILABLE");
        net.sim().run(ofSeconds(1));
        assertThat(summary(
                        send(Methods.PEER_DELIVER, request(user, SeekInfos.range(SeekInfos.at(1), SeekInfos.at(3))))))
                .isEqualTo("1 2 3 SUCCESS");
    }
}
