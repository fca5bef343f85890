package dev.blockvine.scenarios.internal.fuzz;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.scenarios.internal.orderers.TestReplica;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.SimulatedLinks;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Queue;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Envelope;
import org.hyperledger.fabric.protos.common.HeaderType;

/**
 * Fuzzes a BFT orderer. The first byte chooses whether the input is a consenter's message or a signed payload for one
 * of the other methods. The chain is audited against the contract of an ordering service.
 */
final class OrdererTarget implements FuzzTarget {
    private static final int INPUTS_PER_CLUSTER = 2000;
    private static final List<String> METHODS =
            List.of(Methods.BROADCAST, Methods.ORDERER_DELIVER, Methods.STATUS, Methods.CLUSTER);

    private final Map<Object, ByteString> seen = new LinkedHashMap<>();
    private final Queue<ByteString> smuggled = new ArrayDeque<>();
    private RealOrderers cluster;
    private int inputs;

    OrdererTarget() {
        start();
    }

    private void start() {
        cluster = new RealOrderers(new SimNet(1), "BFT", 4, plan -> {});
        cluster.sim().links().observe(this::note);
        cluster.replica(4).host().meddle(sent -> {
            boolean isHeartbeat =
                    parse(sent).filter(ClusterMessage::hasHeartbeat).isPresent();
            return isHeartbeat && !smuggled.isEmpty()
                    ? Stream.generate(smuggled::remove).limit(smuggled.size()).toList()
                    : List.of(sent.message());
        });
        cluster.replicas().forEach(TestReplica::start);
        cluster.order(cluster.replica(2), ofSeconds(10));
        cluster.replica(1).crash();
        cluster.order(cluster.replica(3), ofSeconds(10));
        cluster.replica(1).start();
    }

    private static Optional<ClusterMessage> parse(SimulatedLinks.Sent sent) {
        try {
            return sent.method().equals(Methods.CLUSTER)
                    ? Optional.of(Wire.parse(ClusterMessage.parser(), sent.message(), "it"))
                    : Optional.empty();
        } catch (InvalidDataException aHello) {
            return Optional.empty();
        }
    }

    private void note(SimulatedLinks.Sent sent) {
        parse(sent)
                .ifPresent(message -> seen.put(
                        List.of(
                                message.getKindCase(),
                                message.getEngine()
                                        .substring(
                                                0,
                                                Math.min(1, message.getEngine().size()))),
                        Inputs.of(METHODS.size(), sent.message())));
    }

    @Override
    public List<ByteString> seeds() throws InvalidDataException {
        List<ByteString> seeds = new ArrayList<>(seen.values());
        List<ByteString> envelopes = List.of(
                cluster.transaction(10),
                cluster.update(plan -> plan.setBatch(4, 1 << 20, 2 << 20, ofMillis(60))),
                cluster.sign(
                        cluster.user(),
                        HeaderType.DELIVER_SEEK_INFO,
                        SeekInfos.range(SeekInfos.OLDEST, SeekInfos.at(1))
                                .build()
                                .toByteString()));
        for (int method = 0; method < METHODS.size(); method++) {
            for (ByteString envelope : envelopes) {
                seeds.add(Inputs.of(
                        method, ParsedEnvelope.parse(envelope).envelope().getPayload()));
            }
        }
        return seeds;
    }

    @Override
    public void take(ByteString input) {
        int choice = Inputs.choice(input, METHODS.size() + 1);
        ByteString bytes = Inputs.rest(input);
        if (choice == METHODS.size()) {
            smuggled.add(bytes);
            cluster.sim().run(ofMillis(300));
        } else {
            SigningIdentity signer = bytes.toString(ISO_8859_1)
                            .contains(cluster.user().identity().bytes().toString(ISO_8859_1))
                    ? cluster.user()
                    : cluster.admins().get(0);
            call(
                    METHODS.get(choice),
                    Envelope.newBuilder()
                            .setPayload(bytes)
                            .setSignature(signer.sign(bytes))
                            .build()
                            .toByteString());
        }
        if (++inputs % INPUTS_PER_CLUSTER == 0) {
            start();
        }
    }

    private void call(String method, ByteString envelope) {
        cluster.allow(envelope);
        Network.Connection connection = cluster.client().network().connect(RealOrderers.addressOf(2), List.of());
        MessageStream stream = connection.open(method);
        stream.start(new MessageStream.Listener() {
            @Override
            public void onMessage(ByteString answer) {}

            @Override
            public void onClosed(String cause) {}
        });
        stream.send(envelope);
        cluster.sim().run(ofMillis(10));
        connection.close();
    }
}
