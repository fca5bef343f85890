package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.proto.internal.wire.Forwarded;
import java.util.List;
import java.util.function.LongSupplier;

/**
 * Sends the messages of one {@link Epoch} to other consenters, and stamps each with the epoch's
 * number and this node's ledger height.
 */
record ClusterOutbox(ClusterLinks links, long epoch, LongSupplier height) {

    void send(int to, ClusterMessage.Builder message) {
        links.to(to).ifPresent(consenter -> consenter.send(stamped(message).toByteString()));
    }

    void send(int to, int field, ByteString content) {
        links.to(to).ifPresent(consenter -> consenter.send(wrap(field, content)));
    }

    /**
     * Sends a message on the link for bulk data. Returns false if the message is dropped because
     * the link is down or full.
     */
    boolean sendPayload(int to, int field, ByteString content) {
        return links.to(to)
                .map(consenter -> consenter.sendPayload(wrap(field, content)))
                .orElse(false);
    }

    /**
     * Sends a {@code Forwarded} message on the link for bulk data, without copying the envelopes.
     */
    boolean sendEnvelopes(int to, int field, List<ByteString> envelopes) {
        return sendPayload(
                to,
                field,
                ByteString.copyFrom(envelopes.stream()
                        .map(envelope -> Wire.field(Forwarded.ENVELOPES_FIELD_NUMBER, envelope))
                        .toList()));
    }

    private ByteString wrap(int field, ByteString content) {
        return Wire.append(stamped(ClusterMessage.newBuilder()), field, content);
    }

    private ClusterMessage stamped(ClusterMessage.Builder message) {
        return message.setEpoch(epoch).setHeight(height.getAsLong()).build();
    }
}
