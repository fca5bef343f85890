package dev.blockvine.bridge.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ProgressTimeout;
import dev.blockvine.runtime.internal.Race;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import org.hyperledger.fabric.protos.orderer.SeekInfo;

/**
 * One Deliver call for a range of blocks that already exist. The caller takes the blocks one at a time, and has to
 * verify them.
 */
final class RangeCall implements MessageStream.Listener, Race.Runner {
    private static final Duration SHORTEST_WAIT = ofSeconds(4);
    private static final Duration LONGEST_WAIT = ofSeconds(30);

    private final PrunedBlockReader.Source source;
    private final Network.Connection connection;
    private final MessageStream stream;
    private final Listener listener;
    private final ProgressTimeout stallTimeout;
    private final Duration timeout;
    private final long last;
    private long next;
    private boolean waiting;

    interface Listener {
        void onBlock(RangeCall call, ByteString block);

        void onFailure(RangeCall call, String cause);
    }

    /**
     * @param failedRounds how many times the caller has tried all sources without success. Each such round lengthens
     *     the timeout
     */
    RangeCall(
            NodeRuntime runtime,
            PrunedBlockReader.Source source,
            long first,
            long last,
            int failedRounds,
            Listener listener) {
        this.source = source;
        this.connection = runtime.network()
                .connect(source.address().endpoint(), source.address().tlsAuthorities());
        this.stream = connection.open(source.method());
        this.next = first;
        this.last = last;
        this.listener = listener;
        this.timeout = Durations.min(LONGEST_WAIT, SHORTEST_WAIT.multipliedBy(1L + failedRounds));
        this.stallTimeout =
                new ProgressTimeout(runtime.loop(), stream::bytesArrived, () -> onClosed("it does not answer"));
    }

    PrunedBlockReader.Source source() {
        return source;
    }

    @Override
    public long bytesArrived() {
        return stream.bytesArrived();
    }

    void open(NodeRuntime runtime, SigningIdentity signer, String channel) {
        stream.start(this);
        // FAIL_IF_NOT_READY also tells a node that prunes to answer from its own disk alone. Otherwise two nodes that
        // have both pruned a block could keep asking each other for it.
        SeekInfos.send(
                runtime,
                signer,
                channel,
                SeekInfos.range(SeekInfos.at(next), SeekInfos.at(last))
                        .setBehavior(SeekInfo.SeekBehavior.FAIL_IF_NOT_READY),
                stream);
    }

    boolean bringsNext(long number) {
        return number == next && next <= last;
    }

    /** Resumes reading the stream so that the next block can arrive, and starts the timeout for that block. */
    void request() {
        waiting = true;
        stallTimeout.set(timeout);
        stream.setReading(true);
    }

    @Override
    public void onMessage(ByteString message) {
        try {
            ByteString block = DeliverReply.blockIn(message);
            waiting = false;
            stallTimeout.clear();
            if (++next <= last) {
                stream.setReading(false);
            } else {
                close();
            }
            listener.onBlock(this, block);
        } catch (InvalidDataException e) {
            onClosed(e.reason());
        }
    }

    /**
     * Closes the call, and reports a failure only if the caller is waiting for a block after {@link #request}.
     * Otherwise the caller makes a new call when it next wants a block.
     */
    @Override
    public void onClosed(String cause) {
        boolean awaited = waiting;
        close();
        if (awaited) {
            listener.onFailure(this, cause);
        }
    }

    @Override
    public void close() {
        waiting = false;
        next = Long.MAX_VALUE;
        stallTimeout.clear();
        connection.close();
    }
}
