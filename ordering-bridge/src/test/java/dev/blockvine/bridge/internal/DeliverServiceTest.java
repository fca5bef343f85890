package dev.blockvine.bridge.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.Organisation;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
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

/** Tests the three Deliver methods on a ledger of height 5. */
class DeliverServiceTest {
    private final SimNet net = new SimNet(1);
    private final SimOrg org = net.addOrg("org1", 1);
    private final SimChannel channel = net.addChannel("mychannel", org);
    private final SigningIdentity user = org.user();
    private final Host host = net.clientHost();
    private final NodeRuntime client = net.client();

    /** Serves each block of the channel as soon as it is ordered. */
    private final class Served implements ServedChannel {
        private final Ledger ledger;

        Served(NodeRuntime runtime) {
            this.ledger = channel.ledgerAt(channel.height(), runtime, 0);
        }

        void catchUp() {
            while (ledger.appendedHeight() < channel.height()) {
                ledger.append(channel.block(ledger.appendedHeight()));
            }
        }

        @Override
        public ChannelConfig config() {
            return channel.config();
        }

        @Override
        public Ledger ledger() {
            return ledger;
        }

        @Override
        public boolean isHalted() {
            return false;
        }

        /**
         * Answers as a peer does: a reader that asks for blocks beyond this ledger's height is kept waiting, and is not
         * refused.
         */
        @Override
        public boolean onOpenEndedReader(Identity reader) {
            return true;
        }
    }

    /** The client's end of one call, which records the replies. */
    private static final class Call implements MessageStream.Listener {
        private final List<ByteString> received = new ArrayList<>();
        private final MessageStream stream;
        private boolean closed;

        Call(MessageStream stream) {
            this.stream = stream;
        }

        @Override
        public void onMessage(ByteString message) {
            received.add(message);
        }

        @Override
        public void onClosed(String cause) {
            closed = true;
        }
    }

    @BeforeEach
    void start() {
        channel.order(4, 100);
        NodeRuntime server = org.member(0).host().boot();
        Served served = new Served(server);
        channel.addListener(served::catchUp);
        Map<String, Consumer<MessageStream>> methods = new HashMap<>();
        for (DeliverKind kind : DeliverKind.values()) {
            methods.put(
                    kind.method(),
                    new DeliverService(server, kind, Map.of(channel.name(), served)::get, ofMinutes(15))::accept);
        }
        server.network().listen(org.member(0).external(), methods);
    }

    private static ByteString edited(LedgerBlock block, Consumer<Block.Builder> change) throws IOException {
        Block.Builder copy = Block.parseFrom(block.bytes()).toBuilder();
        change.accept(copy);
        return copy.build().toByteString();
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

    private Call send(String method, ByteString... requests) {
        Call call = new Call(
                client.network().connect(org.member(0).external(), List.of()).open(method));
        call.stream.start(call);
        List.of(requests).forEach(call.stream::send);
        net.sim().run(ofSeconds(1));
        return call;
    }

    private static List<DeliverResponse> replies(Call call) throws IOException {
        List<DeliverResponse> replies = new ArrayList<>();
        for (ByteString message : call.received) {
            replies.add(DeliverResponse.parseFrom(message));
        }
        return replies;
    }

    private static String summary(Call call) throws IOException {
        return replies(call).stream()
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

    /**
     * Each row gives a request's start and stop, whether it waits for new blocks, and the expected replies. The ledger
     * holds blocks 0 to 4 when the request is sent, and block 5 is ordered afterwards.
     */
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
        List<Call> calls = Stream.of(DeliverKind.values())
                .map(kind -> send(kind.method(), request(user, seek)))
                .toList();
        channel.orderEvery(ofSeconds(1), 1, 100);
        for (Call call : calls) {
            assertThat(summary(call)).isEqualTo(expected);
            assertThat(call.closed).isEqualTo(expected.endsWith("NOT_FOUND") || expected.endsWith("BAD_REQUEST"));
        }
    }

    @Test
    void aStreamTakesAnotherRequestAfterASuccessAndEndsWithItsInput() throws IOException {
        Call call = send(
                Methods.PEER_DELIVER,
                request(user, SeekInfos.range(SeekInfos.at(3), SeekInfos.at(4))),
                request(user, SeekInfos.range(SeekInfos.OLDEST, SeekInfos.OLDEST)));
        call.stream.finish();
        net.sim().run(ofSeconds(1));
        assertThat(summary(call)).isEqualTo("3 4 SUCCESS 0 SUCCESS");
        assertThat(call.closed).isTrue();
    }

    @Test
    void eachMethodHasItsFormOfABlock() throws Exception {
        LedgerBlock block = channel.block(1);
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
                .isEqualTo(edited(block, copy -> copy.getMetadataBuilder().setMetadata(2, ByteString.fromHex("fefe"))));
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
                .isEqualTo(channel.block(0).bytes());
        assertThat(headers.get(1).getBlock().toByteString()).isEqualTo(edited(block, Block.Builder::clearData));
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
        SigningIdentity outsider = net.unknownOrganisation("org9").enrol("outsider", Organisation.ADMIN, net.trust());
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
                request(new SigningIdentity(user.msp(), user.validatedIdentity(), outsider.key()), all), "FORBIDDEN");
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
        net.sim().run(ofSeconds(1));
        ByteString byUser = request(user, SeekInfos.range(SeekInfos.OLDEST, SeekInfos.OLDEST));
        assertThat(summary(send(Methods.PEER_DELIVER, byUser))).isEqualTo("FORBIDDEN");
        assertThat(summary(send(Methods.PEER_DELIVER_FILTERED, byUser))).isEqualTo("0 SUCCESS");
    }

    @Test
    void anOpenStreamEndsWhenItsReaderIsRevokedOrExpires() throws IOException {
        Organisation issuer = org.organisation();
        SigningIdentity shortLived = issuer.signer(
                issuer.authority().until(Simulation.EPOCH.plusSeconds(30)).issue("short-lived", Organisation.CLIENT),
                net.trust());
        Call revoked = send(Methods.PEER_DELIVER, request(user, SeekInfos.range(SeekInfos.NEWEST, SeekInfos.NEVER)));
        Call expiring =
                send(Methods.PEER_DELIVER, request(shortLived, SeekInfos.range(SeekInfos.NEWEST, SeekInfos.NEVER)));
        channel.reconfigure(plan -> org.revoke(user, plan));
        net.sim().run(ofSeconds(40));
        channel.orderEvery(ofSeconds(1), 1, 100);
        assertThat(summary(revoked)).isEqualTo("4 FORBIDDEN");
        assertThat(summary(expiring)).isEqualTo("4 5 FORBIDDEN");
    }

    @Test
    void aClientThatStopsReadingIsSentNoMore() throws IOException {
        Call slow =
                send(Methods.PEER_DELIVER, request(user, SeekInfos.range(SeekInfos.NEXT_COMMIT, SeekInfos.at(104))));
        slow.stream.setReading(false);
        AtomicLong queued = new AtomicLong();
        net.sim()
                .links()
                .observe(sent ->
                        queued.addAndGet(sent.to().equals(host) ? sent.message().size() : 0));
        channel.order(100, 100_000);

        net.sim().run(ofSeconds(5));
        assertThat(queued.get()).isBetween(1L, 2_000_000L);
        slow.stream.setReading(true);
        net.sim().run(ofSeconds(1));
        assertThat(summary(slow)).endsWith("103 104 SUCCESS");
    }
}
