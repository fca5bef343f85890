package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.RaftFrame;
import dev.blockvine.proto.internal.wire.RaftHello;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.runtime.internal.Text;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Accepts the calls that the other consenters of a shared log make, and hands each call to the channel that its first
 * message names.
 */
public final class LogService {
    private final NodeRuntime runtime;
    private final Function<String, @Nullable ChannelOrderer> channels;

    public LogService(NodeRuntime runtime, Function<String, @Nullable ChannelOrderer> channels) {
        this.runtime = runtime;
        this.channels = channels;
    }

    public void accept(MessageStream stream) {
        stream.start(new MessageStream.Listener() {
            private MessageStream.@Nullable Listener channelListener;

            @Override
            public void onMessage(ByteString message) {
                if (channelListener != null) {
                    channelListener.onMessage(message);
                    return;
                }
                try {
                    ChannelOrderer channel = channels.apply(
                            Wire.parse(RaftHello.parser(), message, "its hello").getChannel());
                    if (channel == null || channel.sharedLog().isEmpty()) {
                        throw new InvalidDataException("it does not order that channel by Raft");
                    }
                    Scope scope = channel.owner().protocolScope();
                    if (scope.isClosed()) {
                        throw new InvalidDataException("that channel has halted there");
                    }
                    channelListener = scope.guard(
                            stream, channel.sharedLog().orElseThrow().accept(stream));
                    stream.admit();
                    stream.send(RaftFrame.getDefaultInstance().toByteString());
                } catch (InvalidDataException e) {
                    runtime.refusals().add(Refusal.FORBIDDEN, "a consenter's link", stream.remoteAddress(), e.reason());
                    stream.send(RaftFrame.newBuilder()
                            .setFailure(Text.safe(e.reason()))
                            .build()
                            .toByteString());
                    stream.finish();
                }
            }

            @Override
            public void onEndOfInput() {
                stream.finish();
                onClosed("it has finished");
            }

            @Override
            public void onClosed(String cause) {
                if (channelListener != null) {
                    channelListener.onClosed(cause);
                }
            }
        });
    }
}
