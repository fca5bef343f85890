package dev.blockvine.bridge.internal;

import static com.google.protobuf.ByteString.copyFromUtf8;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.simnet.internal.SimMember;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.hyperledger.fabric.protos.common.Status;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class BroadcastServiceTest {
    private final BridgeNet net = new BridgeNet(1, 1);
    /**
     * The envelope checks that the service has asked the handler for. A test makes each one pass or fail, in any order.
     */
    private final List<Check> checks = new ArrayList<>();

    private final List<String> submitted = new ArrayList<>();
    private final List<Status> answers = new ArrayList<>();
    private MessageStream client;
    private boolean hasEnded;

    private record Check(Runnable pass, Runnable refuse) {}

    @BeforeEach
    void connect() {
        SimMember orderer = net.net.orderers().get(0);
        NodeRuntime server = orderer.host().boot();
        BroadcastHandler handler = (envelope, onPassed, onRefused) -> checks.add(new Check(
                () -> onPassed.accept((onQueued, onFailed) -> {
                    submitted.add(envelope.toStringUtf8());
                    server.loop().execute(onQueued);
                }),
                () -> onRefused.accept(new StatusException(Status.FORBIDDEN, "not a writer"))));
        server.network()
                .listen(orderer.external(), Map.of(Methods.BROADCAST, new BroadcastService(server, handler)::accept));
        client = net.runtime.network().connect(orderer.external(), List.of()).open(Methods.BROADCAST);
        client.start(new MessageStream.Listener() {
            @Override
            public void onMessage(ByteString answer) {
                answers.add(BroadcastAnswers.read(answer).getStatus());
            }

            @Override
            public void onClosed(String cause) {
                hasEnded = true;
            }
        });
    }

    private void send(int envelopes) {
        for (int i = 0; i < envelopes; i++) {
            client.send(copyFromUtf8("tx" + i));
        }
        net.sim.run(ofSeconds(1));
    }

    private void conclude(Runnable... steps) {
        List.of(steps).forEach(Runnable::run);
        net.sim.run(ofSeconds(1));
    }

    @Test
    void envelopesAreSubmittedInTheClientsOrderWhicheverCheckEndsFirst() {
        send(3);
        conclude(checks.get(2).pass, checks.get(1).pass);
        assertThat(submitted).isEmpty();

        conclude(checks.get(0).pass);
        assertThat(submitted).containsExactly("tx0", "tx1", "tx2");
        assertThat(answers).containsExactly(Status.SUCCESS, Status.SUCCESS, Status.SUCCESS);
    }

    @Test
    void nothingBehindARefusalIsSubmitted() {
        send(3);
        conclude(checks.get(1).refuse, checks.get(0).pass);
        conclude(checks.get(2).pass);

        assertThat(submitted).containsExactly("tx0");
        assertThat(answers).containsExactly(Status.SUCCESS, Status.FORBIDDEN);
        assertThat(hasEnded).isTrue();
    }

    @Test
    void readingPausesWhileTheWindowIsFull() {
        send(200);
        assertThat(checks).hasSize(128);

        conclude(checks.get(0).pass);
        assertThat(checks).hasSize(129);
    }

    @Test
    void aClientThatHasFinishedStillGetsEveryAnswer() {
        send(2);
        conclude(client::finish, checks.get(0).pass);
        assertThat(hasEnded).isFalse();

        conclude(checks.get(1).pass);
        assertThat(answers).containsExactly(Status.SUCCESS, Status.SUCCESS);
        assertThat(hasEnded).isTrue();
    }
}
