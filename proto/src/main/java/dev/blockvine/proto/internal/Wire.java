package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.CodedInputStream;
import com.google.protobuf.CodedOutputStream;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import com.google.protobuf.MessageLite;
import com.google.protobuf.Parser;
import com.google.protobuf.UnsafeByteOperations;
import java.io.IOException;

/** Protobuf encoding and decoding that leaves large byte fields where they are. */
public final class Wire {
    private static final int LENGTH_DELIMITED = 2;
    private static final int MAX_FIELD_PREFIX_BYTES = 10;

    /** How deep messages and groups may nest by default in Java's parser. */
    private static final int JAVA_DEPTH = 100;

    private Wire() {}

    /**
     * Parses a message that Java's parser or Go's takes. Its byte fields are views of {@code bytes}, and keeping such a
     * field keeps all of {@code bytes} alive: see {@link #detach}.
     *
     * @param what names the message in the error
     */
    public static <T> T parse(Parser<T> parser, ByteString bytes, String what) throws InvalidDataException {
        try {
            return parseInJava(parser, bytes, JAVA_DEPTH);
        } catch (InvalidProtocolBufferException refusedByJava) {
            try {
                return parseInJava(
                        parser, WireGrammar.knownFields(typeOf(parser), bytes), WireGrammar.MAX_MESSAGE_DEPTH);
            } catch (InvalidProtocolBufferException | InvalidDataException e) {
                throw new InvalidDataException(what + " does not parse");
            }
        }
    }

    /** As {@link #parse}, for just the messages that Fabric's parser takes. */
    public static <T> T parseAsGo(Parser<T> parser, ByteString bytes, String what) throws InvalidDataException {
        checkAsGo(parser, bytes, what);
        return parse(parser, bytes, what);
    }

    /**
     * As {@link #parse}, for just the messages that both parsers take. An orderer takes no other, since Fabric's peers
     * have Go's parser alone, and those of format version 1 have Java's.
     */
    public static <T> T parseStrictly(Parser<T> parser, ByteString bytes, String what) throws InvalidDataException {
        checkAsGo(parser, bytes, what);
        return parseAsJava(parser, bytes, what);
    }

    /** As {@link #parse}, for just the messages that Java's parser takes. No unknown field is lost. */
    public static <T> T parseAsJava(Parser<T> parser, ByteString bytes, String what) throws InvalidDataException {
        try {
            return parseInJava(parser, bytes, JAVA_DEPTH);
        } catch (InvalidProtocolBufferException e) {
            throw new InvalidDataException(what + " does not parse, or nests more than " + JAVA_DEPTH + " deep");
        }
    }

    private static void checkAsGo(Parser<?> parser, ByteString bytes, String what) throws InvalidDataException {
        try {
            WireGrammar.check(typeOf(parser), bytes);
        } catch (InvalidProtocolBufferException | InvalidDataException e) {
            throw new InvalidDataException(what + " does not parse");
        }
    }

    private static Descriptor typeOf(Parser<?> parser) throws InvalidProtocolBufferException {
        if (parser.parseFrom(ByteString.EMPTY) instanceof Message empty) {
            return empty.getDescriptorForType();
        }
        throw new InvalidProtocolBufferException("Bare fields have no type by which to read them again");
    }

    private static <T> T parseInJava(Parser<T> parser, ByteString bytes, int maxDepth)
            throws InvalidProtocolBufferException {
        CodedInputStream input = bytes.newCodedInput();
        input.enableAliasing(true);
        input.setRecursionLimit(maxDepth);
        T message = parser.parseFrom(input);
        input.checkLastTagWas(0);
        return message;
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
