package dev.blockvine.bridge.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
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
 * show that the orderer is there and lets us read; then for every block from the chain's end on.
 */
final class OrdererStream implements MessageStream.Listener {
    private static final int WINDOW_BYTES = 8 << 20;
    private static final int WINDOW_BLOCKS = 512;
    /** How long the orderer may owe a block that has reached this node by another way. */
    private static final Duration LAG_LIMIT = ofSeconds(5);
    /** From this many blocks behind the chain on, it is cheaper to ask again than to read through second copies. */
    private static final int STALE_BLOCKS = 64;
    /** An orderer that has answered, and then sends nothing wrong for this long, counts as working. */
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
    private final TransferMeter inflow;
    private final ProgressTimeout silence;
    private final ResettableTimer probation;
    /** The number of the next block on the stream; -1 until blocks have been asked for. */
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
        this.inflow = new TransferMeter(stream);
        // A block that has come another way is not worth waiting for, however much of it is here.
        this.silence = new ProgressTimeout(
                runtime.loop(),
                () -> isServing() ? 0 : inflow.bytes(),
                () -> fail(isServing() ? "it withholds blocks that other nodes have" : "it does not answer"));
        this.probation = new ResettableTimer(runtime.loop(), onWorking);
    }

    void open(Duration timeout) {
        stream.start(this);
        // Fabric 2.5 sends the whole block, whatever is asked for, and that may take a while.
        silence.set(timeout.plus(LAG_LIMIT));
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

    /** The bytes that have arrived since the last call. */
    long takeArrivedBytes() {
        long before = countedBytes;
        countedBytes = stream.bytesArrived();
        return countedBytes - before;
    }

    long bulkBytes() {
        return inflow.bytes();
    }

    void onChainGrown() {
        if (isServing() && intake.next() > next) {
            silence.setIfClear(LAG_LIMIT);
        }
    }

    @Override
    public void onMessage(ByteString message) {
        inflow.onMessage(message.size());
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
            silence.clear();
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
        silence.clear();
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
        silence.clear();
        probation.clear();
        connection.close();
    }
}
