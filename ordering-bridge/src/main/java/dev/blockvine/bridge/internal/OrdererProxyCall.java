package dev.blockvine.bridge.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.trust.internal.OrderingConfig;
import java.util.function.Supplier;
import org.hyperledger.fabric.protos.common.Status;
import org.jspecify.annotations.Nullable;

/**
 * Joins a client's call to the same call at one orderer. Messages pass unchanged in both directions, no faster than the
 * other side reads, so the orderer judges every request and the client gets that very answer.
 */
public final class OrdererProxyCall implements MessageStream.Listener {
    private final MessageStream client;
    private final ConnectionPool calls;
    private final Supplier<OrderingConfig.Address> orderer;
    private final String method;
    private ConnectionPool.@Nullable Call call;

    /** The messages of the client that have had no answer; for Deliver, no answer yet. */
    private long unanswered;

    private boolean refused;

    /** The orderer is called when the first message comes. */
    public OrdererProxyCall(
            MessageStream client, ConnectionPool calls, Supplier<OrderingConfig.Address> orderer, String method) {
        this.client = client;
        this.calls = calls;
        this.orderer = orderer;
        this.method = method;
        client.expectTransactions();
    }

    @Override
    public void onMessage(ByteString request) {
        if (call == null) {
            OrderingConfig.Address address = orderer.get();
            call = calls.open(address, method);
            call.start(new Answers(call.stream(), address.endpoint()));
        }
        unanswered++;
        call.stream().send(request);
        client.setReading(call.stream().isWritable());
    }

    @Override
    public void onWritable() {
        if (call != null) {
            call.stream().setReading(client.isWritable());
        }
    }

    @Override
    public void onEndOfInput() {
        if (call == null) {
            client.finish();
        } else {
            call.stream().finish();
        }
    }

    @Override
    public void onClosed(String cause) {
        if (call == null) {
            return;
        }
        if (method.equals(Methods.BROADCAST) && unanswered == 0) {
            // A Gateway cancels each call once it has its answer, and an orderer would log that as a fault.
            call.stream().finish();
            call.stream().setReading(true);
        } else {
            call.close();
        }
    }

    private final class Answers implements MessageStream.Listener {
        private final MessageStream stream;
        private final Endpoint address;

        Answers(MessageStream stream, Endpoint address) {
            this.stream = stream;
            this.address = address;
        }

        @Override
        public void onMessage(ByteString answer) {
            unanswered--;
            refused = method.equals(Methods.BROADCAST)
                    && BroadcastAnswers.read(answer).getStatus() != Status.SUCCESS;
            if (method.equals(Methods.BROADCAST) && !refused) {
                client.admit();
            }
            client.send(answer);
            stream.setReading(client.isWritable());
        }

        @Override
        public void onWritable() {
            client.setReading(stream.isWritable());
        }

        @Override
        public void onClosed(String cause) {
            if (unanswered > 0 && !refused) {
                client.send(
                        method.equals(Methods.BROADCAST)
                                ? BroadcastAnswers.unreachable(address, cause).toByteString()
                                : DeliverReply.encode(Status.SERVICE_UNAVAILABLE));
            }
            client.finish();
        }
    }
}
