package dev.blockvine.bridge.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.RequestBinding;
import dev.blockvine.trust.internal.msp.Identity;
import java.time.Duration;
import java.time.Instant;
import java.util.function.Function;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.SeekInfo;
import org.jspecify.annotations.Nullable;

/** Serves one Deliver method from the ledgers of a node. */
public final class DeliverService {
    private final NodeRuntime runtime;
    private final DeliverKind kind;
    private final Function<String, @Nullable ServedChannel> channels;
    private final Duration timeWindow;
    private final @Nullable Elsewhere elsewhere;

    /** Takes over a stream whose request is for a channel that this node has not joined. */
    public interface Elsewhere {
        /** Returns the stream's new listener, whose first message will be that request. */
        MessageStream.Listener take(MessageStream stream, String channel);
    }

    /** @param timeWindow how far a request's timestamp may be from this node's clock */
    public DeliverService(
            NodeRuntime runtime,
            DeliverKind kind,
            Function<String, @Nullable ServedChannel> channels,
            Duration timeWindow) {
        this(runtime, kind, channels, timeWindow, null);
    }

    public DeliverService(
            NodeRuntime runtime,
            DeliverKind kind,
            Function<String, @Nullable ServedChannel> channels,
            Duration timeWindow,
            @Nullable Elsewhere elsewhere) {
        this.elsewhere = elsewhere;
        this.runtime = runtime;
        this.kind = kind;
        this.channels = channels;
        this.timeWindow = timeWindow;
    }

    public void accept(MessageStream stream) {
        stream.start(new StreamHandler(stream));
    }

    /**
     * Serves one stream, one request at a time. After a success the client may send another request. Any other status
     * ends the stream.
     */
    private final class StreamHandler implements MessageStream.Listener {
        private final MessageStream stream;
        private @Nullable DeliverSession session;
        private MessageStream.@Nullable Listener successor;
        private boolean closed;

        StreamHandler(MessageStream stream) {
            this.stream = stream;
        }

        @Override
        public void onMessage(ByteString message) {
            if (successor != null) {
                successor.onMessage(message);
                return;
            }
            stream.setReading(false);
            try {
                Identity.checkIntroduction(message);
                ParsedEnvelope request = ParsedEnvelope.parse(message);
                ServedChannel channel = channels.apply(request.channel());
                if (channel == null && elsewhere != null) {
                    successor = elsewhere.take(stream, request.channel());
                    successor.onMessage(message);
                    return;
                }
                RequestBinding.of(runtime, stream, timeWindow).check(request.header());
                if (channel == null) {
                    end(new StatusException(Status.NOT_FOUND, "this node is not on that channel"));
                    return;
                }
                SeekInfo seek = Wire.parse(SeekInfo.parser(), request.data(), "its SeekInfo");
                ChannelConfig config = channel.config();
                Instant now = runtime.loop().now();
                runtime.cpu()
                        .submit(
                                () -> authenticate(request, config, now),
                                reader -> channel.serve(stream, () -> begin(channel, reader, seek)),
                                failure -> end(StatusException.of(failure)));
            } catch (InvalidDataException e) {
                end(new StatusException(Status.BAD_REQUEST, e.reason()));
            }
        }

        private Identity authenticate(ParsedEnvelope request, ChannelConfig config, Instant now)
                throws StatusException {
            try {
                Identity reader = config.identity(request.creator());
                reader.checkUnexpired(now);
                config.authorise(reader, kind.policy(config))
                        .checkSigned(
                                request.envelope().getPayload(),
                                request.envelope().getSignature());
                return reader;
            } catch (InvalidDataException e) {
                throw new StatusException(Status.FORBIDDEN, e.reason());
            }
        }

        private void begin(ServedChannel channel, Identity reader, SeekInfo seek) {
            if (closed) {
                return;
            }
            stream.admit();
            boolean mayBeAhead =
                    kind == DeliverKind.ORDERER && SeekRange.follows(seek) && channel.onOpenEndedReader(reader);
            try {
                session = new DeliverSession(
                        channel.readerRuntime(runtime),
                        stream,
                        kind,
                        channel,
                        reader,
                        SeekRange.of(seek, channel.ledger().height(), mayBeAhead),
                        this::succeed,
                        this::end);
                session.start();
            } catch (StatusException e) {
                end(e);
            }
        }

        private void succeed() {
            session = null;
            stream.send(DeliverReply.encode(Status.SUCCESS));
            stream.setReading(true);
        }

        private void end(StatusException refusal) {
            refusal.count(runtime.refusals(), "a Deliver request", stream);
            stream.send(DeliverReply.encode(refusal.status()));
            stream.finish();
        }

        @Override
        public void onWritable() {
            if (successor != null) {
                successor.onWritable();
            } else if (session != null) {
                session.onWritable();
            }
        }

        @Override
        public void onEndOfInput() {
            if (successor != null) {
                successor.onEndOfInput();
            } else {
                stream.finish();
            }
        }

        @Override
        public void onClosed(String cause) {
            closed = true;
            if (successor != null) {
                successor.onClosed(cause);
            } else if (session != null) {
                session.stop();
            }
        }
    }
}
