package dev.blockvine.bridge.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ProgressTimeout;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.TransferMeter;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.SeekInfo;

/**
 * One Deliver call to one orderer. It first asks for the newest header, since on an idle channel nothing else would
 * show that the orderer is up and that this node may read the channel. Then it asks for every block that follows the
 * end of this node's chain.
 */
final class OrdererStream implements MessageStream.Listener {
    private static final int WINDOW_BYTES = 8 << 20;
    private static final int WINDOW_BLOCKS = 512;
    /** How long the orderer may take to send a block that has already reached this node by another route. */
    private static final Duration LAG_LIMIT = ofSeconds(5);
    /**
     * If the stream's next block is more than this many blocks behind this node's chain, the call is ended. A new
     * request is then cheaper than reading through blocks that the node already has.
     */
    private static final int STALE_BLOCKS = 64;
    /**
     * An orderer counts as working once this time has passed without a failure since its first answer, or sooner if it
     * sends a valid block.
     */
    private static final Duration PROBATION = ofSeconds(1);

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final String channel;
    private final OrderingConfig.Address address;
    private final BlockIntake intake;
    private final Runnable onWorking;
    private final Consumer<String> onFailure;
    private final Network.Connection connection;
    private final MessageStream stream;
    private final TransferMeter meter;
    private final ProgressTimeout stallTimeout;
    private final ResettableTimer probation;
    /** The number of the next block on the stream, or -1 until blocks have been requested. */
    private long next = -1;

    private long unsettledBytes;
    private int unsettledBlocks;
    private long countedBytes;
    private boolean closed;

    OrdererStream(
            NodeRuntime runtime,
            SigningIdentity signer,
            String channel,
            OrderingConfig.Address address,
            BlockIntake intake,
            Runnable onWorking,
            Consumer<String> onFailure) {
        this.runtime = runtime;
        this.signer = signer;
        this.channel = channel;
        this.address = address;
        this.intake = intake;
        this.onWorking = onWorking;
        this.onFailure = onFailure;
        this.connection = runtime.network().connect(address.endpoint(), address.tlsAuthorities());
        this.stream = connection.open(Methods.ORDERER_DELIVER);
        this.meter = new TransferMeter(stream);
        // Arriving bytes extend the timeout only before the first answer. After that answer, the timeout runs only
        // while the orderer owes a block that this node already has from elsewhere. Such a block is not worth waiting
        // for, even if part of it has arrived.
        this.stallTimeout = new ProgressTimeout(
                runtime.loop(),
                () -> isServing() ? 0 : meter.bytes(),
                () -> fail(isServing() ? "it withholds blocks that other nodes have" : "it does not answer"));
        this.probation = new ResettableTimer(runtime.loop(), onWorking);
    }

    void open(Duration timeout) {
        stream.start(this);
        // Fabric 2.5 sends the whole block even if only its header is asked for, and that may take a while.
        stallTimeout.set(timeout.plus(LAG_LIMIT));
        request(SeekInfos.newestHeader());
    }

    OrderingConfig.Address address() {
        return address;
    }

    boolean isServing() {
        return next >= 0;
    }

    boolean hasUnsettledBlocks() {
        return unsettledBlocks > 0;
    }

    /** Returns the bytes that have arrived since the last call. */
    long takeArrivedBytes() {
        long before = countedBytes;
        countedBytes = stream.bytesArrived();
        return countedBytes - before;
    }

    long bulkBytes() {
        return meter.bytes();
    }

    void onChainGrown() {
        if (isServing() && intake.next() > next) {
            stallTimeout.setIfClear(LAG_LIMIT);
        }
    }

    @Override
    public void onMessage(ByteString message) {
        meter.onMessage(message.size());
        DeliverReply reply;
        try {
            reply = DeliverReply.parse(message);
        } catch (InvalidDataException e) {
            runtime.refusals().add(Refusal.MALFORMED, "a message", address.endpoint(), e.reason());
            fail(e.reason());
            return;
        }
        if (reply.status() == null) {
            if (isServing()) {
                onBlock(reply.block());
            }
        } else if (reply.status() == Status.SUCCESS && !isServing()) {
            stallTimeout.clear();
            probation.set(PROBATION);
            next = intake.next();
            request(SeekInfos.range(SeekInfos.at(next), SeekInfos.NEVER));
        } else {
            fail("it answers " + DeliverReply.explain(reply.status()));
        }
    }

    private void onBlock(ByteString block) {
        if (intake.next() - next > STALE_BLOCKS) {
            fail("other nodes have brought its blocks sooner");
            return;
        }
        stallTimeout.clear();
        int bytes = block.size();
        count(1, bytes);
        intake.offer(next++, block, new BlockIntake.Origin(BlockIntake.Route.ORDERING, address.endpoint()), verdict -> {
            count(-1, -bytes);
            if (!verdict.isSettled()) {
                fail(
                        verdict == BlockIntake.Verdict.REFUSED
                                ? "it sent a block that does not verify"
                                : "a block has to be asked for again");
            } else if (!closed) {
                onWorking.run();
            }
        });
        onChainGrown();
    }

    private void count(int blocks, int bytes) {
        unsettledBlocks += blocks;
        unsettledBytes += bytes;
        Invariants.check(
                unsettledBlocks >= 0 && unsettledBytes >= 0,
                "each offered block gets one verdict",
                unsettledBlocks,
                unsettledBytes);
        stream.setReading(unsettledBlocks == 0
                || (unsettledBlocks < WINDOW_BLOCKS && unsettledBytes < WINDOW_BYTES && !intake.isCongested()));
    }

    private void request(SeekInfo.Builder seek) {
        SeekInfos.send(runtime, signer, channel, seek, stream);
    }

    @Override
    public void onClosed(String cause) {
        fail(cause);
    }

    void fail(String cause) {
        if (!closed) {
            close();
            onFailure.accept(cause);
        }
    }

    void close() {
        closed = true;
        stallTimeout.clear();
        probation.clear();
        connection.close();
    }
}
