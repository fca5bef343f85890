package dev.blockvine.bridge.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimMember;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.function.UnaryOperator;
import org.hyperledger.fabric.protos.common.Block;

/** A simulated channel with one peer under test, and orderers that serve whichever blocks a test gives them. */
final class BridgeNet {
    final SimNet net;
    final Simulation sim;
    final SimChannel channel;
    final SimMember peer;
    final NodeRuntime runtime;

    /** An orderer that runs the real Deliver service on a ledger in memory. */
    final class Server implements ServedChannel {
        final SimMember member;
        private final Ledger ledger;
        private int calls;

        private Server(SimMember member) {
            this.member = member;
            NodeRuntime own = member.host().boot();
            this.ledger = channel.ledgerAt(1, own, 0);
            DeliverService deliver = new DeliverService(own, DeliverKind.ORDERER, name -> this, ofMinutes(15));
            own.network().listen(member.external(), Map.of(Methods.ORDERER_DELIVER, stream -> {
                calls++;
                deliver.accept(stream);
            }));
        }

        /** Stores the channel's blocks that this server lacks. */
        Server catchUp() {
            return store(UnaryOperator.identity());
        }

        /**
         * Stores forged copies of the channel's blocks that this server lacks. Each copy has its first transaction
         * twice, so its data does not match its header.
         */
        Server forge() {
            return store(BridgeNet::forged);
        }

        private Server store(UnaryOperator<LedgerBlock> change) {
            while (ledger.appendedHeight() < channel.height()) {
                ledger.append(change.apply(channel.block(ledger.appendedHeight())));
            }
            sim.runUntil("the server has stored its blocks", ofSeconds(1), () -> ledger.height() == channel.height());
            return this;
        }

        /** Returns how many Deliver calls the server has received. */
        int calls() {
            return calls;
        }

        OrderingConfig.Address address() {
            return addressOf(member);
        }

        PrunedBlockReader.Source source() {
            return new PrunedBlockReader.Source(address(), Methods.ORDERER_DELIVER);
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
    }

    BridgeNet(long seed, int orderers) {
        net = new SimNet(seed);
        sim = net.sim();
        net.addOrderers(orderers);
        SimOrg org = net.addOrg("org1", 1);
        channel = net.addChannel("main", org);
        peer = org.member(0);
        runtime = peer.host().boot();
    }

    /** Starts a server on the host of the orderer with this index. The server's ledger holds only the genesis block. */
    Server serve(int orderer) {
        return new Server(net.orderers().get(orderer));
    }

    static OrderingConfig.Address addressOf(SimMember member) {
        return new OrderingConfig.Address(member.external(), List.of());
    }

    /** Returns a block that parses and has the genuine header, but whose data does not match that header. */
    static LedgerBlock forged(LedgerBlock genuine) {
        try {
            Block.Builder block = Block.parseFrom(genuine.bytes()).toBuilder();
            block.getDataBuilder().addData(genuine.items().get(0));
            return LedgerBlock.parse(block.build().toByteString());
        } catch (IOException | InvalidDataException e) {
            throw new AssertionError(e);
        }
    }
}
