package dev.blockvine.node.orderer.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.DeliverReply;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.channel.internal.StorageSettings;
import dev.blockvine.fixtures.internal.Probe;
import dev.blockvine.ordering.internal.Engines;
import dev.blockvine.ordering.internal.KafkaSettings;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.simnet.internal.SimMember;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.Organisation;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.hyperledger.fabric.protos.orderer.ConsensusType;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Tests an orderer with the solo engine, through Broadcast and Deliver. */
class SoloOrdererTest {
    private static final Endpoint ADDRESS = SimNet.addressOf("solo");

    private final SimNet net = new SimNet(1);
    private final Simulation sim = net.sim();
    private final SimOrg org = net.addOrg("org1", 0);
    private final SigningIdentity user = org.user();
    private final SimMember orderer = net.addOrderer("solo");
    private final Host host = orderer.host();
    private final NodeRuntime client = net.client();
    private final ChannelPlan plan = net.plan("mychannel", org);
    private LedgerBlock genesis;
    private boolean noExpirationChecks;

    @BeforeEach
    void plan() {
        plan.setBatch(3, 20_000, 2_000_000, ofSeconds(2));
    }

    private void start() {
        if (genesis == null) {
            genesis = net.genesis(plan);
        }
        OrdererSettings settings = new OrdererSettings(
                "solo",
                List.of(ADDRESS),
                StorageSettings.standard(Path.of("/data")),
                OrdererStore.FILE,
                1 << 20,
                ofMinutes(15),
                KafkaSettings.DEFAULT,
                noExpirationChecks);
        OrdererNode.open(host.boot(), net.trust(), orderer.signer(), settings, Engines.installed(), List.of(genesis))
                .start();
    }

    private ByteString transaction(int bytes) {
        return envelope(user, HeaderType.MESSAGE, "mychannel", bytes);
    }

    private ByteString envelope(SigningIdentity signer, HeaderType type, String channel, int bytes) {
        return EnvelopeDraft.of(signer, type, channel, Randoms.bytes(bytes, sim.random()), client)
                .sign();
    }

    private Probe broadcast(List<ByteString> envelopes) {
        Probe probe = new Probe(client, ADDRESS, Methods.BROADCAST);
        envelopes.forEach(probe.stream()::send);
        sim.run(ofMillis(500));
        return probe;
    }

    private static List<Status> statuses(Probe probe) throws IOException {
        List<Status> statuses = new ArrayList<>();
        for (ByteString answer : probe.received()) {
            statuses.add(BroadcastResponse.parseFrom(answer).getStatus());
        }
        return statuses;
    }

    private Probe deliver() {
        Probe probe = new Probe(client, ADDRESS, Methods.ORDERER_DELIVER);
        probe.stream()
                .send(EnvelopeDraft.of(
                                user,
                                HeaderType.DELIVER_SEEK_INFO,
                                "mychannel",
                                SeekInfos.range(SeekInfos.at(1), SeekInfos.NEVER)
                                        .build()
                                        .toByteString(),
                                client)
                        .sign());
        return probe;
    }

    /** Returns the transactions of each block delivered so far, after the checks that a peer would make. */
    private List<List<ByteString>> batches(Probe reader) throws InvalidDataException {
        ChainTip tip = ChainTip.ofGenesis(genesis, net.trust());
        List<List<ByteString>> batches = new ArrayList<>();
        for (ByteString message : reader.received()) {
            LedgerBlock block = LedgerBlock.parse(DeliverReply.parse(message).block());
            tip = tip.verify(block);
            batches.add(block.items());
        }
        return batches;
    }

    @Test
    void cutsByCountBytesAndTimeoutInTheClientsOrder() throws Exception {
        start();
        Probe reader = deliver();
        List<ByteString> sent = Stream.of(1, 1, 1, 12_000, 12_000, 30_000, 1)
                .map(this::transaction)
                .toList();
        assertThat(statuses(broadcast(sent))).hasSize(7).containsOnly(Status.SUCCESS);
        sim.run(ofMillis(1400));
        assertThat(batches(reader))
                .containsExactly(sent.subList(0, 3), sent.subList(3, 4), sent.subList(4, 5), sent.subList(5, 6));
        sim.run(ofMillis(200));
        assertThat(batches(reader)).hasSize(5).endsWith(sent.subList(6, 7));
    }

    @ParameterizedTest
    @CsvSource({"false, BAD_REQUEST, FORBIDDEN", "true, SUCCESS, SUCCESS"})
    void anExpiredIdentityWritesAndReadsOnlyWithNoExpirationChecks(boolean setting, Status write, Status read)
            throws Exception {
        noExpirationChecks = setting;
        start();
        Organisation issuer = org.organisation();
        SigningIdentity expired = issuer.signer(
                issuer.authority().until(Simulation.EPOCH.minusSeconds(1)).issue("old", Organisation.CLIENT),
                net.trust());
        assertThat(statuses(broadcast(List.of(envelope(expired, HeaderType.MESSAGE, "mychannel", 1)))))
                .containsExactly(write);

        Probe reader = new Probe(client, ADDRESS, Methods.ORDERER_DELIVER);
        reader.stream()
                .send(EnvelopeDraft.of(
                                expired,
                                HeaderType.DELIVER_SEEK_INFO,
                                "mychannel",
                                SeekInfos.range(SeekInfos.at(1), SeekInfos.at(1))
                                        .build()
                                        .toByteString(),
                                client)
                        .sign());
        sim.run(ofSeconds(3));
        assertThat(DeliverReply.parse(reader.received().get(reader.received().size() - 1))
                        .status())
                .isEqualTo(read);
    }

    @Test
    void aRefusalEndsTheStreamAndNothingBehindItIsOrdered() throws Exception {
        start();
        Probe reader = deliver();
        Organisation issuer = org.organisation();
        SigningIdentity expired = issuer.signer(
                issuer.authority().until(Simulation.EPOCH.minusSeconds(1)).issue("expired", Organisation.CLIENT),
                net.trust());
        SigningIdentity notAWriter = org.enrol("peer", Organisation.PEER);
        Map<ByteString, Status> refused = Map.of(
                ByteString.copyFromUtf8("nonsense"), Status.BAD_REQUEST,
                envelope(user, HeaderType.MESSAGE, "another", 1), Status.BAD_REQUEST,
                envelope(user, HeaderType.CONFIG, "mychannel", 1), Status.BAD_REQUEST,
                envelope(expired, HeaderType.MESSAGE, "mychannel", 1), Status.BAD_REQUEST,
                transaction(2_000_000), Status.BAD_REQUEST,
                envelope(notAWriter, HeaderType.MESSAGE, "mychannel", 1), Status.FORBIDDEN,
                envelope(
                                new SigningIdentity(user.msp(), user.validatedIdentity(), notAWriter.key()),
                                HeaderType.MESSAGE,
                                "mychannel",
                                1),
                        Status.FORBIDDEN);
        List<ByteString> accepted = new ArrayList<>();
        for (Map.Entry<ByteString, Status> entry : refused.entrySet()) {
            accepted.add(transaction(1));
            Probe probe = broadcast(List.of(accepted.get(accepted.size() - 1), entry.getKey(), transaction(1)));
            assertThat(statuses(probe)).containsExactly(Status.SUCCESS, entry.getValue());
            assertThat(BroadcastResponse.parseFrom(probe.received().get(1)).getInfo())
                    .isNotEmpty();
            assertThat(probe.isClosed()).isTrue();
        }
        sim.run(ofSeconds(3));
        assertThat(batches(reader).stream().flatMap(List::stream)).containsExactlyElementsOf(accepted);
    }

    @Test
    void anEnvelopeInAnOddEncodingCannotSpoilItsBlock() throws Exception {
        start();
        Probe reader = deliver();
        ByteString plain = transaction(1);
        broadcast(List.of(transaction(1).concat(plain)));
        sim.run(ofSeconds(3));
        assertThat(batches(reader)).containsExactly(List.of(plain));
    }

    @Test
    void maintenanceModeTakesNoTransactions() throws Exception {
        plan.setConsensus(ConsensusType.newBuilder()
                .setType("solo")
                .setState(ConsensusType.State.STATE_MAINTENANCE)
                .build());
        start();
        assertThat(statuses(broadcast(List.of(transaction(1))))).containsExactly(Status.SERVICE_UNAVAILABLE);
    }

    @Test
    void noDeliveredBlockChangesAcrossPowerCuts() throws Exception {
        List<List<ByteString>> delivered = List.of();
        for (int life = 0; life < 30; life++) {
            start();
            Probe reader = deliver();
            sim.run(ofMillis(100));
            host.disk().cutPowerAfter(sim.random().nextInt(12));
            while (host.isRunning()) {
                broadcast(Stream.generate(() -> transaction(10)).limit(6).toList());
            }
            assertThat(batches(reader).subList(0, delivered.size())).isEqualTo(delivered);
            delivered = batches(reader);
        }
        assertThat(delivered).hasSizeGreaterThan(30);
    }
}
