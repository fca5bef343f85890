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
 * Proxies a client's Broadcast or Deliver call to one orderer. Messages are forwarded unchanged in both directions, no
 * faster than the other side reads. So the orderer judges every request, and the client gets the orderer's own answer.
 */
public final class OrdererProxyCall implements MessageStream.Listener {
    private final MessageStream client;
    private final ConnectionPool pool;
    private final Supplier<OrderingConfig.Address> orderer;
    private final String method;
    private ConnectionPool.@Nullable Call call;

    /**
     * The number of messages that the client has sent, minus the number that the orderer has sent. One Deliver request
     * has many answers, so for Deliver this is normally positive only before the first answer.
     */
    private long unanswered;

    private boolean refused;

    /** Creates the listener for {@code client}. The orderer is called only when the client's first message arrives. */
    public OrdererProxyCall(
            MessageStream client, ConnectionPool pool, Supplier<OrderingConfig.Address> orderer, String method) {
        this.client = client;
        this.pool = pool;
        this.orderer = orderer;
        this.method = method;
        client.expectTransactions();
    }

    @Override
    public void onMessage(ByteString request) {
        if (call == null) {
            OrderingConfig.Address address = orderer.get();
            call = pool.open(address, method);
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
            // Fabric's Gateway cancels each call once it has its answer. Do not forward that cancellation, which the
            // orderer would log as a fault. End the call to the orderer normally instead.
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
