package dev.blockvine.runtime.internal.live;

import com.google.protobuf.ByteOutput;
import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import io.grpc.Drainable;
import io.grpc.KnownLength;
import io.grpc.MethodDescriptor;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;

/** Passes gRPC messages through as plain bytes, with one copy in each direction. */
final class BytesMarshaller implements MethodDescriptor.Marshaller<ByteString> {
    private static final BytesMarshaller INSTANCE = new BytesMarshaller();

    /** Describes a method as bidirectional streaming, as every kind of call looks like that on the wire. */
    static MethodDescriptor<ByteString, ByteString> method(String fullName) {
        return MethodDescriptor.newBuilder(INSTANCE, INSTANCE)
                .setFullMethodName(fullName)
                .setType(MethodDescriptor.MethodType.BIDI_STREAMING)
                .build();
    }

    @Override
    public InputStream stream(ByteString message) {
        return new Outgoing(message);
    }

    @Override
    public ByteString parse(InputStream stream) {
        try {
            if (!(stream instanceof KnownLength)) {
                // gRPC does not know the length of a decompressed message. Such a message is read
                // into one array, since each parser would otherwise copy its pieces again.
                return UnsafeByteOperations.unsafeWrap(stream.readAllBytes());
            }
            byte[] bytes = new byte[stream.available()];
            return UnsafeByteOperations.unsafeWrap(bytes, 0, stream.readNBytes(bytes, 0, bytes.length));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static final class Outgoing extends FilterInputStream implements Drainable, KnownLength {
        private final ByteString message;

        Outgoing(ByteString message) {
            super(message.newInput());
            this.message = message;
        }

        @Override
        public int drainTo(OutputStream target) throws IOException {
            int left = available();
            UnsafeByteOperations.unsafeWriteTo(message.substring(message.size() - left), new StreamOutput(target));
            skipNBytes(left);
            return left;
        }
    }

    /**
     * Writes bytes to a stream. Unlike {@code ByteString.writeTo(OutputStream)}, it hands the stream the backing arrays
     * and not copies of them.
     */
    private static final class StreamOutput extends ByteOutput {
        private final OutputStream target;

        StreamOutput(OutputStream target) {
            this.target = target;
        }

        @Override
        public void write(byte value) throws IOException {
            target.write(value);
        }

        @Override
        public void write(byte[] value, int offset, int length) throws IOException {
            target.write(value, offset, length);
        }

        @Override
        public void write(ByteBuffer value) throws IOException {
            ByteString.copyFrom(value).writeTo(target);
        }

        @Override
        public void writeLazy(byte[] value, int offset, int length) throws IOException {
            write(value, offset, length);
        }

        @Override
        public void writeLazy(ByteBuffer value) throws IOException {
            write(value);
        }
    }
}
