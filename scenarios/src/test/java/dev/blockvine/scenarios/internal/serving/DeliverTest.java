package dev.blockvine.scenarios.internal.serving;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.DeliverKind;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.fixtures.internal.Forgeries;
import dev.blockvine.fixtures.internal.Probe;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.Organisation;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.orderer.SeekInfo;
import org.hyperledger.fabric.protos.orderer.SeekPosition;
import org.hyperledger.fabric.protos.peer.ChaincodeAction;
import org.hyperledger.fabric.protos.peer.ChaincodeActionPayload;
import org.hyperledger.fabric.protos.peer.ChaincodeEndorsedAction;
import org.hyperledger.fabric.protos.peer.ChaincodeEvent;
import org.hyperledger.fabric.protos.peer.DeliverResponse;
import org.hyperledger.fabric.protos.peer.FilteredBlock;
import org.hyperledger.fabric.protos.peer.FilteredTransaction;
import org.hyperledger.fabric.protos.peer.ProposalResponsePayload;
import org.hyperledger.fabric.protos.peer.TransactionAction;
import org.hyperledger.fabric.protos.peer.TxValidationCode;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A peer's three Deliver methods, on a ledger of height 5. */
class DeliverTest {
    private final RealPeers net = new RealPeers(new SimNet(1), 1);
    private final TestOrg org = net.addOrg("org1", 1);
    private final TestChannel channel = net.addChannel("mychannel", org);
    private final SigningIdentity user = org.enrol("user", Organisation.CLIENT);
    private final Host host = net.sim().addHost("client");
    private final NodeRuntime client = host.boot();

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

    private static SeekPosition position(String text) {
        return switch (text) {
            case "oldest" -> SeekInfos.OLDEST;
            case "newest" -> SeekInfos.NEWEST;
            case "next" -> SeekInfos.NEXT_COMMIT;
            case "none" -> SeekPosition.getDefaultInstance();
            default -> SeekInfos.at(Long.parseLong(text));
        };
    }

    /** After the request, block 5 is ordered. */
    @ParameterizedTest
    @CsvSource({
        "oldest,newest,true,0 1 2 3 4 SUCCESS",
        "newest,newest,true,4 SUCCESS",
        "2,oldest,true,2 SUCCESS",
        "1,2,true,1 2 SUCCESS",
        "3,-1,true,3 4 5",
        "3,-1,false,3 4 NOT_FOUND",
        "5,5,true,5 SUCCESS",
        "5,5,false,NOT_FOUND",
        "6,7,true,NOT_FOUND",
        "-1,-1,true,NOT_FOUND",
        "next,-1,true,5",
        "next,next,true,5 SUCCESS",
        "3,2,true,BAD_REQUEST",
        "9,2,true,BAD_REQUEST",
        "5,newest,true,BAD_REQUEST",
        "5,newest,false,NOT_FOUND",
        "none,1,true,BAD_REQUEST",
        "1,none,true,BAD_REQUEST"
    })
    void seeks(String start, String stop, boolean waits, String expected) throws IOException {
        SeekInfo.Builder seek = SeekInfos.range(position(start), position(stop))
                .setBehavior(waits ? SeekInfo.SeekBehavior.BLOCK_UNTIL_READY : SeekInfo.SeekBehavior.FAIL_IF_NOT_READY);
        List<Probe> probes = Stream.of(DeliverKind.values())
                .map(kind -> send(kind.method(), request(user, seek)))
                .toList();
        channel.orderEvery(ofSeconds(1), 1, 100);
        for (Probe probe : probes) {
            assertThat(summary(probe)).isEqualTo(expected);
            assertThat(probe.isClosed()).isEqualTo(expected.endsWith("NOT_FOUND") || expected.endsWith("BAD_REQUEST"));
        }
    }

    @Test
    void aStreamTakesAnotherRequestAfterASuccessAndEndsWithItsInput() throws IOException {
        Probe probe = send(
                Methods.PEER_DELIVER,
                request(user, SeekInfos.range(SeekInfos.at(3), SeekInfos.at(4))),
                request(user, SeekInfos.range(SeekInfos.OLDEST, SeekInfos.OLDEST)));
        probe.stream().finish();
        net.sim().run(ofSeconds(1));
        assertThat(summary(probe)).isEqualTo("3 4 SUCCESS 0 SUCCESS");
        assertThat(probe.isClosed()).isTrue();
    }

    @Test
    void eachMethodHasItsFormOfABlock() throws Exception {
        LedgerBlock block = channel.chain().block(1);
        ByteString request = request(user, SeekInfos.range(SeekInfos.at(1), SeekInfos.at(1)));
        assertThat(replies(send(Methods.ORDERER_DELIVER, request))
                        .get(0)
                        .getBlock()
                        .toByteString())
                .isEqualTo(block.bytes());
        assertThat(replies(send(Methods.PEER_DELIVER, request))
                        .get(0)
                        .getBlock()
                        .toByteString())
                .isEqualTo(Forgeries.edit(
                        block.bytes(), copy -> copy.getMetadataBuilder().setMetadata(2, ByteString.fromHex("fefe"))));
        assertThat(replies(send(Methods.PEER_DELIVER_FILTERED, request))
                        .get(0)
                        .getFilteredBlock()
                        .getFilteredTransactionsList())
                .hasSize(2)
                .allMatch(entry -> entry.getTxValidationCode() == TxValidationCode.NOT_VALIDATED)
                .first()
                .extracting(FilteredTransaction::getTxid)
                .isEqualTo(block.firstTransaction().header().getTxId());
        List<DeliverResponse> headers = replies(send(
                Methods.ORDERER_DELIVER,
                request(
                        user,
                        SeekInfos.range(SeekInfos.OLDEST, SeekInfos.at(1))
                                .setContentType(SeekInfo.SeekContentType.HEADER_WITH_SIG))));
        assertThat(headers.get(0).getBlock().toByteString())
                .isEqualTo(channel.chain().block(0).bytes());
        assertThat(headers.get(1).getBlock().toByteString())
                .isEqualTo(Forgeries.edit(block.bytes(), Block.Builder::clearData));
    }

    @Test
    void aFilteredBlockNamesEventsAndLeavesOutTheirPayload() throws IOException {
        ChaincodeEvent event = ChaincodeEvent.newBuilder()
                .setChaincodeId("accounts")
                .setEventName("moved")
                .setPayload(ByteString.copyFromUtf8("10"))
                .build();
        ByteString response = ProposalResponsePayload.newBuilder()
                .setExtension(ChaincodeAction.newBuilder()
                        .setEvents(event.toByteString())
                        .build()
                        .toByteString())
                .build()
                .toByteString();
        ByteString action = ChaincodeActionPayload.newBuilder()
                .setAction(ChaincodeEndorsedAction.newBuilder().setProposalResponsePayload(response))
                .build()
                .toByteString();
        ByteString endorsed = Wire.field(
                1, TransactionAction.newBuilder().setPayload(action).build().toByteString());
        channel.chain()
                .add(Stream.of(ByteString.copyFromUtf8("nonsense"), endorsed)
                        .map(data -> EnvelopeDraft.of(user, HeaderType.ENDORSER_TRANSACTION, "mychannel", data, client)
                                .sign())
                        .toList());
        channel.publish();
        FilteredBlock filtered = replies(send(
                        Methods.PEER_DELIVER_FILTERED,
                        request(user, SeekInfos.range(SeekInfos.at(5), SeekInfos.at(5)))))
                .get(0)
                .getFilteredBlock();
        assertThat(filtered.getFilteredTransactions(1)
                        .getTransactionActions()
                        .getChaincodeActions(0)
                        .getChaincodeEvent())
                .isEqualTo(event.toBuilder().clearPayload().build());
    }

    @Test
    void requestsThatAreNotRightGetFabricsStatus() throws IOException {
        SeekInfo.Builder all = SeekInfos.range(SeekInfos.OLDEST, SeekInfos.NEWEST);
        ByteString seek = all.build().toByteString();
        Instant now = client.loop().now();
        SigningIdentity outsider =
                net.simNet().unknownOrganisation("org9").enrol("outsider", Organisation.ADMIN, net.trust());
        Map<ByteString, String> expected = Map.of(
                ByteString.copyFromUtf8("nonsense"), "BAD_REQUEST",
                EnvelopeDraft.of(
                                        user,
                                        HeaderType.MESSAGE,
                                        "mychannel",
                                        seek,
                                        now.minus(ofMinutes(16)),
                                        host.certificateHash(),
                                        client.random())
                                .sign(),
                        "BAD_REQUEST",
                EnvelopeDraft.of(
                                        user,
                                        HeaderType.MESSAGE,
                                        "mychannel",
                                        seek,
                                        now.plus(ofMinutes(16)),
                                        host.certificateHash(),
                                        client.random())
                                .sign(),
                        "BAD_REQUEST",
                EnvelopeDraft.of(user, HeaderType.MESSAGE, "mychannel", seek, now, ByteString.EMPTY, client.random())
                                .sign(),
                        "BAD_REQUEST",
                EnvelopeDraft.of(user, HeaderType.MESSAGE, "another", seek, client)
                                .sign(),
                        "NOT_FOUND",
                request(outsider, all), "FORBIDDEN",
                request(new SigningIdentity(user.msp(), user.credential(), outsider.key()), all), "FORBIDDEN");
        for (Map.Entry<ByteString, String> entry : expected.entrySet()) {
            assertThat(summary(send(Methods.PEER_DELIVER, entry.getKey()))).isEqualTo(entry.getValue());
        }
    }

    @Test
    void eachMethodHasItsOwnPolicy() throws IOException {
        ByteString byOrderer = request(
                net.ordering().enrol("orderer", Organisation.ORDERER),
                SeekInfos.range(SeekInfos.OLDEST, SeekInfos.OLDEST));
        assertThat(summary(send(Methods.ORDERER_DELIVER, byOrderer))).isEqualTo("0 SUCCESS");
        assertThat(summary(send(Methods.PEER_DELIVER, byOrderer))).isEqualTo("FORBIDDEN");
        channel.reconfigure(plan -> plan.setAcl("event/Block", "Admins"));
        channel.awaitTip(ofSeconds(1));
        ByteString byUser = request(user, SeekInfos.range(SeekInfos.OLDEST, SeekInfos.OLDEST));
        assertThat(summary(send(Methods.PEER_DELIVER, byUser))).isEqualTo("FORBIDDEN");
        assertThat(summary(send(Methods.PEER_DELIVER_FILTERED, byUser))).isEqualTo("0 SUCCESS");
    }

    @Test
    void anOpenStreamEndsWhenItsReaderIsRevokedOrExpires() throws IOException {
        Organisation issuer = org.simOrg().organisation();
        SigningIdentity shortLived = issuer.signer(
                issuer.authority().until(Simulation.EPOCH.plusSeconds(30)).issue("short-lived", Organisation.CLIENT),
                net.trust());
        Probe revoked = send(Methods.PEER_DELIVER, request(user, SeekInfos.range(SeekInfos.NEWEST, SeekInfos.NEVER)));
        Probe expiring =
                send(Methods.PEER_DELIVER, request(shortLived, SeekInfos.range(SeekInfos.NEWEST, SeekInfos.NEVER)));
        channel.reconfigure(plan -> org.revoke(user, plan));
        net.sim().run(ofSeconds(40));
        channel.orderEvery(ofSeconds(1), 1, 100);
        assertThat(summary(revoked)).isEqualTo("4 FORBIDDEN");
        assertThat(summary(expiring)).isEqualTo("4 5 FORBIDDEN");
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
        // Enough for block 2 to have left the cache.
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

    @Test
    void aClientThatStopsReadingIsSentNoMore() throws IOException {
        Probe slow =
                send(Methods.PEER_DELIVER, request(user, SeekInfos.range(SeekInfos.NEXT_COMMIT, SeekInfos.at(104))));
        slow.stream().setReading(false);
        AtomicLong queued = new AtomicLong();
        net.sim()
                .links()
                .observe(sent ->
                        queued.addAndGet(sent.to().equals(host) ? sent.message().size() : 0));
        channel.order(100, 100_000);
        channel.awaitTip(ofSeconds(5));
        net.sim().run(ofSeconds(5));
        assertThat(queued.get()).isBetween(1L, 2_000_000L);
        slow.stream().setReading(true);
        net.sim().run(ofSeconds(1));
        assertThat(summary(slow)).endsWith("103 104 SUCCESS");
    }
}
