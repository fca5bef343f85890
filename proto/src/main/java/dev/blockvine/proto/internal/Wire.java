package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.CodedInputStream;
import com.google.protobuf.CodedOutputStream;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.MessageLite;
import com.google.protobuf.Parser;
import com.google.protobuf.UnsafeByteOperations;
import java.io.IOException;

/** Protobuf encoding and decoding that leaves large byte fields where they are. */
public final class Wire {
    private static final int LENGTH_DELIMITED = 2;
    private static final int MAX_FIELD_PREFIX_BYTES = 10;

    private Wire() {}

    /**
     * Parses a message whose byte fields are views of {@code bytes}. Keeping such a field keeps all of {@code bytes}
     * alive: see {@link #detach}.
     *
     * @param what names the message in the error
     */
    public static <T> T parse(Parser<T> parser, ByteString bytes, String what) throws InvalidDataException {
        CodedInputStream input = bytes.newCodedInput();
        input.enableAliasing(true);
        try {
            T message = parser.parseFrom(input);
            input.checkLastTagWas(0);
            return message;
        } catch (InvalidProtocolBufferException e) {
            throw new InvalidDataException(what + " does not parse");
        }
    }

    /** Encodes one bytes or message field around {@code value}, without copying it. */
    public static ByteString field(int number, ByteString value) {
        byte[] prefix = new byte[MAX_FIELD_PREFIX_BYTES];
        CodedOutputStream out = CodedOutputStream.newInstance(prefix);
        try {
            out.writeTag(number, LENGTH_DELIMITED);
            out.writeUInt32NoTag(value.size());
        } catch (IOException e) {
            throw new IllegalStateException("Two 32-bit varints always fit", e);
        }
        return ByteString.copyFrom(prefix, 0, out.getTotalBytesWritten()).concat(value);
    }

    /** Encodes {@code message} with one more field, without copying that field's value. */
    public static ByteString append(MessageLite message, int number, ByteString value) {
        return message.toByteString().concat(field(number, value));
    }

    /** A part that is to be kept, as a copy if it would otherwise keep a message of more than twice its size alive. */
    public static ByteString detachFrom(int messageBytes, ByteString part) {
        return part.size() < messageBytes / 2 ? detach(part) : part;
    }

    /** A copy that shares memory with nothing, for a small part of a message that is kept for long. */
    public static ByteString detach(ByteString bytes) {
        return UnsafeByteOperations.unsafeWrap(bytes.toByteArray());
    }
}
