package dev.blockvine.testkit.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.DeliverKind;
import dev.blockvine.bridge.internal.DeliverService;
import dev.blockvine.bridge.internal.ServedChannel;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.ledger.internal.MemoryBlockStore;
import dev.blockvine.node.common.internal.NodeDefaults;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.trust.internal.ChannelConfig;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.UnaryOperator;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;

/** Serves the channels' chains through the real Deliver service. It can crash, withhold and lie. */
public final class ScriptedOrderer {
    private final Host host;
    private final List<TestChannel> channels;
    private final Map<String, Served> served = new LinkedHashMap<>();
    private final List<ByteString> broadcast = new ArrayList<>();
    private BroadcastResponse answer =
            BroadcastResponse.newBuilder().setStatus(Status.SUCCESS).build();
    private boolean withholding;
    private UnaryOperator<ByteString> tamper = UnaryOperator.identity();

    private final class Served implements ServedChannel {
        private final TestChannel channel;
        private final Ledger ledger;
        private ChannelConfig config;

        Served(TestChannel channel, NodeRuntime runtime) {
            MemoryBlockStore store = new MemoryBlockStore();
            store.append(List.of(channel.chain().block(0).bytes()));
            this.channel = channel;
            this.config = channel.chain().tip().config();
            this.ledger =
                    new Ledger(channel.name(), store, channel.chain().block(0).hash(), runtime, new ByteBudget(0));
        }

        void catchUp() {
            config = channel.chain().tip().config();
            while (ledger.appendedHeight() < channel.height()) {
                try {
                    ledger.append(LedgerBlock.parse(tamper.apply(
                            channel.chain().block(ledger.appendedHeight()).bytes())));
                } catch (InvalidDataException e) {
                    throw new IllegalArgumentException("A tampered block must still parse", e);
                }
            }
        }

        @Override
        public ChannelConfig config() {
            return config;
        }

        @Override
        public Ledger ledger() {
            return ledger;
        }

        @Override
        public boolean isHalted() {
            return false;
        }
    }

    ScriptedOrderer(Host host, List<TestChannel> channels) {
        this.host = host;
        this.channels = channels;
    }

    public Host host() {
        return host;
    }

    public Endpoint endpoint() {
        return new Endpoint(host.name(), TestNetwork.PORT);
    }

    public void start() {
        NodeRuntime runtime = host.boot();
        channels.forEach(channel -> served.put(channel.name(), new Served(channel, runtime)));
        runtime.network()
                .listen(
                        endpoint(),
                        Map.of(
                                Methods.BROADCAST,
                                this::takeTransactions,
                                Methods.ORDERER_DELIVER,
                                new DeliverService(runtime, DeliverKind.ORDERER, served::get, NodeDefaults.TIME_WINDOW)
                                        ::accept));
        catchUp();
    }

    /** The transactions that it has been sent. It orders none of them. */
    public List<ByteString> broadcast() {
        return broadcast;
    }

    public void answerBroadcast(Status status, String info) {
        answer = BroadcastResponse.newBuilder().setStatus(status).setInfo(info).build();
    }

    private void takeTransactions(MessageStream stream) {
        stream.expectTransactions();
        stream.start(new MessageStream.Listener() {
            @Override
            public void onMessage(ByteString envelope) {
                broadcast.add(envelope);
                stream.send(answer.toByteString());
                if (answer.getStatus() != Status.SUCCESS) {
                    stream.finish();
                }
            }

            @Override
            public void onEndOfInput() {
                stream.finish();
            }

            @Override
            public void onClosed(String cause) {}
        });
    }

    /** From now on it keeps its streams open and sends no new block. */
    public void withhold() {
        withholding = true;
    }

    /** From now on it serves what {@code change} makes of each new block. */
    public void tamper(UnaryOperator<ByteString> change) {
        tamper = change;
    }

    void catchUp() {
        if (host.isRunning() && !withholding) {
            served.values().forEach(Served::catchUp);
        }
    }
}
