package dev.blockvine.ordering.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.wire.ClusterHello;
import dev.blockvine.proto.internal.wire.ClusterWelcome;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.RequestBinding;
import dev.blockvine.trust.internal.msp.Identity;
import java.time.Duration;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Accepts the links that other consenters dial, and hands each link to its channel. */
public final class ClusterService {
    static final String NO_MIXING =
            "Blockvine does not speak SmartBFT's internal protocol, so a channel's consenters must be all Blockvine or all Fabric orderers.";

    private static final Duration HELLO_TIMEOUT = ofSeconds(10);

    private final NodeRuntime runtime;
    private final Function<String, @Nullable ChannelOrderer> channels;
    private final Duration timeWindow;

    public ClusterService(
            NodeRuntime runtime, Function<String, @Nullable ChannelOrderer> channels, Duration timeWindow) {
        this.runtime = runtime;
        this.channels = channels;
        this.timeWindow = timeWindow;
    }

    public void accept(MessageStream stream) {
        stream.start(new Inbound(stream));
    }

    /**
     * Refuses a call from one of Fabric's own BFT orderers, which speak SmartBFT, and logs the
     * reason.
     */
    public void refuseSmartBft(MessageStream stream) {
        runtime.refusals()
                .add(Refusal.FORBIDDEN, "a call", "a SmartBFT orderer at " + stream.remoteAddress(), NO_MIXING);
        stream.abort();
    }

    private final class Inbound implements MessageStream.Listener {
        private final MessageStream stream;
        private final EventLoop.Scheduled deadline;

        /** The channel's listener for the stream's events. It is null until the handshake has succeeded. */
        private MessageStream.@Nullable Listener welcomed;

        private boolean closed;

        Inbound(MessageStream stream) {
            this.stream = stream;
            this.deadline = runtime.loop().schedule(HELLO_TIMEOUT, stream::abort);
        }

        @Override
        public void onMessage(ByteString message) {
            if (welcomed != null) {
                welcomed.onMessage(message);
                return;
            }
            deadline.cancel();
            stream.setReading(false);
            try {
                Identity.checkIntroduction(message);
                ParsedEnvelope signedHello = ParsedEnvelope.parse(message);
                ChannelOrderer channel = channels.apply(signedHello.channel());
                if (channel == null || channel.isOnboarding()) {
                    throw new InvalidDataException("it has not joined the channel, or is still fetching it");
                }
                Scope scope = channel.owner().protocolScope();
                if (scope.isClosed()) {
                    throw new InvalidDataException("that channel has halted there");
                }
                if (KeyQuery.isQuery(signedHello)) {
                    answerKeyQuery(channel, signedHello);
                    return;
                }
                ClusterLinks ofChannel = channel.links()
                        .orElseThrow(() -> new InvalidDataException("that channel has no consenter mapping"));
                ofChannel.authenticate(
                        signedHello, binding(), checked -> welcome(scope, ofChannel, checked), this::refuse);
            } catch (InvalidDataException e) {
                refuse(e);
            }
        }

        /**
         * Returns what the hello (the link's signed first message) must match: the current time
         * and, with TLS, the caller's TLS certificate. A consenter must show a TLS certificate even
         * if ordinary clients need none.
         */
        private RequestBinding binding() throws InvalidDataException {
            boolean usesTls = !runtime.network().serverCertificateHash().isEmpty();
            if (usesTls && stream.remoteCertificateHash().isEmpty()) {
                throw new InvalidDataException("it was shown no TLS certificate");
            }
            return new RequestBinding(
                    runtime.loop().now(), timeWindow, usesTls ? stream.remoteCertificateHash() : null);
        }

        private void welcome(Scope scope, ClusterLinks channelLinks, ClusterHello hello) {
            if (closed) {
                return;
            }
            stream.admit();
            welcomed = scope.guard(stream, new MessageStream.Listener() {
                @Override
                public void onMessage(ByteString message) {
                    channelLinks.receive(hello, message);
                }

                @Override
                public void onClosed(String cause) {
                    channelLinks.detach(hello, stream);
                }
            });
            stream.send(ClusterWelcome.newBuilder()
                    .setVersion(ClusterLinks.VERSION)
                    .build()
                    .toByteString());
            channelLinks.attach(hello, stream);
            stream.setReading(true);
        }

        private void answerKeyQuery(ChannelOrderer channel, ParsedEnvelope query) throws InvalidDataException {
            RequestBinding binding = binding();
            ChannelConfig config = channel.config();
            runtime.cpu()
                    .submit(
                            () -> channel.keyQuery().answer(query, binding, config),
                            answer -> {
                                stream.send(answer);
                                stream.finish();
                            },
                            this::refuse);
        }

        private void refuse(Exception why) {
            runtime.refusals().add(Refusal.FORBIDDEN, "a consenter's link", stream.remoteAddress(), Text.cause(why));
            stream.send(ClusterWelcome.newBuilder()
                    .setRefusal(Text.safe(Text.cause(why)))
                    .build()
                    .toByteString());
            stream.finish();
        }

        @Override
        public void onEndOfInput() {
            stream.finish();
            onClosed("it has finished");
        }

        @Override
        public void onClosed(String cause) {
            closed = true;
            deadline.cancel();
            if (welcomed != null) {
                welcomed.onClosed(cause);
            }
        }
    }
}
