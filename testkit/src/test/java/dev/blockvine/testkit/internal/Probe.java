package dev.blockvine.testkit.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import java.util.ArrayList;
import java.util.List;

/** A bare client in the simulator, which records what comes back on one stream. */
final class Probe implements MessageStream.Listener {
    final List<ByteString> received = new ArrayList<>();
    final MessageStream stream;
    boolean closed;

    Probe(NodeRuntime runtime, Endpoint address, String method) {
        stream = runtime.network().connect(address, List.of()).open(method);
        stream.start(this);
    }

    @Override
    public void onMessage(ByteString message) {
        received.add(message);
    }

    @Override
    public void onClosed(String cause) {
        closed = true;
    }
}
