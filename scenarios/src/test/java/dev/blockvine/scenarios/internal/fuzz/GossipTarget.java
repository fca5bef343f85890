package dev.blockvine.scenarios.internal.fuzz;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.RelayAttack;
import dev.blockvine.scenarios.internal.peers.ScriptedMember;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.SimulatedLinks;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.hyperledger.fabric.protos.gossip.Envelope;
import org.hyperledger.fabric.protos.gossip.GossipMessage;

/**
 * Fuzzes a running peer. Another peer of the channel sends it each input, and signs those inputs that are gossip
 * messages. At intervals the fuzzed peer has to show that it can still add a block to its ledger, and the network is
 * then rebuilt.
 */
final class GossipTarget implements FuzzTarget {
    private static final int INPUTS_PER_NETWORK = 2000;
    private static final int MAX_SEED_BYTES = 8000;

    private final boolean relay;
    private final Map<Object, ByteString> seen = new LinkedHashMap<>();
    private RealPeers net;
    private TestOrg org;
    private TestChannel channel;
    private ScriptedMember scripted;
    private int inputs;

    GossipTarget(boolean relay) {
        this.relay = relay;
        start();
    }

    /**
     * Starts a network with a late and a hostile node, and orders small and large blocks, to collect every kind of
     * message as a starting input for mutation.
     */
    private void start() {
        net = new RealPeers(new SimNet(1), 1);
        org = net.addOrg("org1", 6);
        channel = net.addChannel("mychannel", org);
        org.peers().forEach(peer -> peer.setRelay(relay));
        net.sim().links().observe(this::note);
        net.start(org.peer(4), org.peer(5));
        scripted = org.peer(5).startScriptedMember(channel);
        channel.order(40, 10);
        net.sim().run(ofSeconds(20));
        org.peer(4).start();
        org.peer(3).host().setCensor(RelayAttack.WITHHOLD);
        channel.orderEvery(ofSeconds(3), 2, 530 << 10);
        org.peer(3).host().setCensor((method, message) -> message);
        channel.awaitTip(ofMinutes(1));
    }

    private void note(SimulatedLinks.Sent sent) {
        try {
            if (relay && sent.method().equals(Methods.RELAY)) {
                RelayMessage message = Wire.parse(RelayMessage.parser(), sent.message(), "it");
                ByteString block = message.getBlock();
                seen.put(
                        List.of(
                                message.getKindCase(),
                                message.getTold().getTopic(),
                                message.getDigest().getTopic()),
                        message.toBuilder()
                                .setBlock(block.substring(0, Math.min(MAX_SEED_BYTES, block.size())))
                                .build()
                                .toByteString());
            } else if (!relay
                    && sent.method().equals(Methods.GOSSIP)
                    && sent.message().size() < MAX_SEED_BYTES) {
                GossipMessage message = SignedMessage.parse(sent.message()).content();
                seen.put(
                        List.of(
                                message.getContentCase(),
                                message.getTag(),
                                sent.from().equals(org.peer(5).host())),
                        message.toByteString());
            }
        } catch (InvalidDataException handshake) {
            // The bytes are not a message of the kind being collected (a handshake, for example), so they are not used
            // as a starting input.
        }
    }

    @Override
    public List<ByteString> seeds() {
        return List.copyOf(seen.values());
    }

    @Override
    public void take(ByteString input) {
        TestPeer victim = org.peer(0);
        if (relay) {
            scripted.links().gossip().relay().send(victim.id(), input, Lane.BULK);
        } else {
            scripted.send(
                    victim,
                    Envelope.newBuilder()
                            .setPayload(input)
                            .setSignature(org.peer(5).signer().sign(input))
                            .build()
                            .toByteString());
        }
        net.sim().run(ofMillis(5));
        if (++inputs % INPUTS_PER_NETWORK == 0) {
            channel.order(1, 10);
            channel.awaitTip(ofMinutes(3));
            start();
        }
    }
}
