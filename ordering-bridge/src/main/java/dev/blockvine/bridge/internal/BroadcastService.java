package dev.blockvine.bridge.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Text;
import java.util.ArrayDeque;
import java.util.Queue;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.jspecify.annotations.Nullable;

/**
 * Serves Broadcast, the gRPC method by which clients submit transactions. Orderers use it to take transactions in, and
 * peers use it too, with a {@link BroadcastRelay} that forwards them to the orderers. Each envelope (signed
 * transaction) gets one answer, in order. The first refusal ends the stream, and no later envelope of that stream is
 * ordered.
 */
public final class BroadcastService {
    private static final int WINDOW_ENVELOPES = 128;
    private static final int WINDOW_BYTES = 4 << 20;
    private static final ByteString SUCCESS =
            BroadcastResponse.newBuilder().setStatus(Status.SUCCESS).build().toByteString();

    private final NodeRuntime runtime;
    private final BroadcastHandler handler;

    public BroadcastService(NodeRuntime runtime, BroadcastHandler handler) {
        this.runtime = runtime;
        this.handler = handler;
    }

    public void accept(MessageStream stream) {
        stream.expectTransactions();
        stream.start(new Session(stream));
    }

    private static final class Pending {
        private final int bytes;
        /** Submits or refuses the envelope. It is null until the envelope's checks have finished. */
        private @Nullable Runnable conclude;

        Pending(int bytes) {
            this.bytes = bytes;
        }
    }

    private final class Session implements MessageStream.Listener {
        private final MessageStream stream;
        private final Queue<Pending> pending = new ArrayDeque<>();
        private long bytes;
        private boolean concluding;
        private boolean inputEnded;

        Session(MessageStream stream) {
            this.stream = stream;
        }

        @Override
        public void onMessage(ByteString envelope) {
            Pending entry = new Pending(envelope.size());
            pending.add(entry);
            bytes += entry.bytes;
            handler.check(
                    envelope,
                    submission -> checked(entry, () -> submission.submit(this::queued, this::refuse)),
                    refusal -> checked(entry, () -> refuse(refusal)));
            advance();
        }

        private void checked(Pending entry, Runnable conclude) {
            runtime.loop().checkOnLoop();
            Invariants.check(entry.conclude == null, "an envelope's checks finish once");
            entry.conclude = conclude;
            advance();
        }

        private void advance() {
            Pending head = pending.peek();
            if (head == null && inputEnded) {
                stream.finish();
            } else if (head != null && head.conclude != null && !concluding) {
                concluding = true;
                head.conclude.run();
            }
            stream.setReading(pending.size() < WINDOW_ENVELOPES && bytes < WINDOW_BYTES && stream.isWritable());
        }

        private void queued() {
            runtime.loop().checkOnLoop();
            Invariants.check(concluding, "only the envelope that was submitted can be queued");
            bytes -= pending.remove().bytes;
            concluding = false;
            stream.admit();
            stream.send(SUCCESS);
            advance();
        }

        /**
         * Sends the refusal to the client and ends the stream. {@code concluding} stays true, so no later envelope is
         * submitted.
         */
        private void refuse(StatusException refusal) {
            refusal.count(runtime.refusals(), "a transaction", stream);
            stream.send(BroadcastResponse.newBuilder()
                    .setStatus(refusal.status())
                    .setInfo(Text.safe(Text.cause(refusal)))
                    .build()
                    .toByteString());
            stream.finish();
        }

        @Override
        public void onWritable() {
            advance();
        }

        @Override
        public void onEndOfInput() {
            inputEnded = true;
            advance();
        }

        /** Does nothing, so that envelopes which arrived before the stream closed are still ordered. */
        @Override
        public void onClosed(String cause) {}
    }
}
