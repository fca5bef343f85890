package dev.blockvine.bridge.internal;

import static com.google.protobuf.ByteString.copyFromUtf8;
import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimMember;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.EnvelopeDraft;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.junit.jupiter.api.Test;

class BroadcastRelayTest {
    private static final BroadcastResponse TAKEN = answer(Status.SUCCESS, "");
    private static final BroadcastResponse BUSY = answer(Status.SERVICE_UNAVAILABLE, "busy");
    private static final BroadcastResponse FORBIDDEN = answer(Status.FORBIDDEN, "not a writer");

    private final SimNet net = new SimNet(1);
    private final SimOrg org = net.addOrg("org1", 0);
    private final List<BroadcastResponse> answered = new ArrayList<>();
    private BroadcastRelay relay;

    private record Joined(ChannelConfig config, Ledger ledger, boolean isHalted) implements ServedChannel {}

    private static BroadcastResponse answer(Status status, String info) {
        return BroadcastResponse.newBuilder().setStatus(status).setInfo(info).build();
    }

    /** Starts one orderer for each of {@code answers}. Each orderer gives its own answer to every transaction. */
    private void start(String engine, BroadcastResponse... answers) {
        List<SimMember> orderers = net.addOrderers(answers.length);
        for (int i = 0; i < answers.length; i++) {
            BroadcastResponse answer = answers[i];
            orderers.get(i)
                    .host()
                    .boot()
                    .network()
                    .listen(orderers.get(i).external(), Map.of(Methods.BROADCAST, stream -> serve(stream, answer)));
        }
        SimChannel channel = net.addChannel(net.plan("main", engine, orderers, List.of(org)));
        ServedChannel joined = new Joined(channel.config(), channel.ledgerAt(1, net.client(), 0), false);
        relay = new BroadcastRelay(
                net.client(),
                new ConnectionPool(net.client()),
                OrdererFeed.Settings.DEFAULT,
                Map.of("main", joined)::get);
    }

    private void serve(MessageStream stream, BroadcastResponse answer) {
        stream.expectTransactions();
        stream.start(new MessageStream.Listener() {
            @Override
            public void onMessage(ByteString envelope) {
                answered.add(answer);
                stream.send(answer.toByteString());
                stream.finish();
            }

            @Override
            public void onClosed(String cause) {}
        });
    }

    /** Relays one transaction, and returns the single status that its client gets. */
    private Status submit(String channel) {
        List<Status> outcomes = new ArrayList<>();
        Consumer<StatusException> onRefused = refusal -> outcomes.add(refusal.status());
        ByteString envelope = EnvelopeDraft.of(
                        org.user(), HeaderType.MESSAGE, channel, copyFromUtf8("hello"), net.client())
                .sign();
        relay.check(
                envelope, submission -> submission.submit(() -> outcomes.add(Status.SUCCESS), onRefused), onRefused);
        net.sim().run(ofMinutes(1));
        assertThat(outcomes).hasSize(1);
        return outcomes.get(0);
    }

    @Test
    void theCrashTolerantOrdererThatWorksIsFoundAndRemembered() {
        start("etcdraft", BUSY, BUSY, BUSY, TAKEN, BUSY);
        assertThat(submit("main")).isEqualTo(Status.SUCCESS);
        assertThat(answered).contains(BUSY).endsWith(TAKEN);

        answered.clear();
        assertThat(submit("main")).isEqualTo(Status.SUCCESS);
        assertThat(answered).containsExactly(TAKEN);
    }

    @Test
    void eachCrashTolerantOrdererIsTriedOnlyOnce() {
        start("etcdraft", BUSY, BUSY, BUSY);

        assertThat(submit("main")).isEqualTo(Status.SERVICE_UNAVAILABLE);
        assertThat(answered).hasSize(3);
    }

    @Test
    void aCrashTolerantOrderersRefusalIsFinal() {
        start("etcdraft", FORBIDDEN, FORBIDDEN, FORBIDDEN);

        assertThat(submit("main")).isEqualTo(Status.FORBIDDEN);
        assertThat(answered).hasSize(1);
    }

    @Test
    void aBftQuorumOutvotesOneRefusalAndADuplicateCountsAsTaken() {
        start("BFT", FORBIDDEN, TAKEN, TAKEN, answer(Status.SERVICE_UNAVAILABLE, "request already exists"));

        assertThat(submit("main")).isEqualTo(Status.SUCCESS);
        assertThat(answered).hasSize(4);
    }

    @Test
    void lessThanABftQuorumIsAFailure() {
        start("BFT", TAKEN, TAKEN, BUSY, BUSY);

        assertThat(submit("main")).isEqualTo(Status.SERVICE_UNAVAILABLE);
    }

    @Test
    void aTransactionForAnotherChannelReachesNoOrderer() {
        start("solo", TAKEN);

        assertThat(submit("other")).isEqualTo(Status.BAD_REQUEST);
        assertThat(answered).isEmpty();
    }
}
