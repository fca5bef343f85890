package dev.blockvine.runtime.internal.live;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Text;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.io.InputStream;
import java.io.UncheckedIOException;

/**
 * A message from a client, or the reason why it could not be read. A compressed message turns out to be too large or
 * broken only while it is read. If the marshaller threw an exception then, gRPC would log it as the server's own fault and hide it
 * from the client.
 *
 * @param status OK if the message is whole
 */
record InboundMessage(ByteString message, Status status) {
    /** Describes a method for the serving side, which receives requests as this type. */
    static MethodDescriptor<InboundMessage, ByteString> method(String fullName) {
        MethodDescriptor<ByteString, ByteString> plain = BytesMarshaller.method(fullName);
        MethodDescriptor.Marshaller<InboundMessage> requests = new MethodDescriptor.Marshaller<>() {
            @Override
            public InputStream stream(InboundMessage inbound) {
                return plain.streamRequest(inbound.message);
            }

            @Override
            public InboundMessage parse(InputStream stream) {
                try {
                    return new InboundMessage(plain.parseRequest(stream), Status.OK);
                } catch (StatusRuntimeException tooLarge) {
                    return new InboundMessage(ByteString.EMPTY, tooLarge.getStatus());
                } catch (UncheckedIOException e) {
                    return new InboundMessage(
                            ByteString.EMPTY,
                            Status.INTERNAL.withDescription("a compressed message is broken: " + Text.rootCause(e)));
                }
            }
        };
        return plain.toBuilder(requests, plain.getResponseMarshaller()).build();
    }
}
