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

/** Encodes and parses protobuf messages without copying their large byte fields. */
public final class Wire {
    private static final int LENGTH_DELIMITED = 2;
    private static final int MAX_FIELD_PREFIX_BYTES = 10;

    /** The default limit of Java's parser on the nesting of messages and groups. */
    private static final int JAVA_DEPTH = 100;

    private Wire() {}

    /**
     * Parses a message that either Java's parser or Go's accepts. The result's byte fields are views of {@code bytes},
     * so keeping such a field keeps all of {@code bytes} in memory: see {@link #detach}.
     *
     * @param what the name of the message, for the text of an error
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

    /** Parses like {@link #parse}, but accepts only messages that Go's parser, which Fabric uses, accepts. */
    public static <T> T parseAsGo(Parser<T> parser, ByteString bytes, String what) throws InvalidDataException {
        checkAsGo(parser, bytes, what);
        return parse(parser, bytes, what);
    }

    /**
     * Parses like {@link #parse}, but accepts only messages that both Java's parser and Go's
     * accept. An orderer orders only such messages, since Fabric's peers have only Go's parser, and
     * peers of Blockvine's first release have only Java's.
     */
    public static <T> T parseStrictly(Parser<T> parser, ByteString bytes, String what) throws InvalidDataException {
        checkAsGo(parser, bytes, what);
        return parseAsJava(parser, bytes, what);
    }

    /** Parses like {@link #parse}, but accepts only messages that Java's parser accepts. No unknown field is lost. */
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

    /**
     * Prepares {@code part}, a view into a message of {@code messageBytes} bytes, for being kept. A
     * part that is less than half of the message is copied, so that it does not keep the whole
     * message in memory. A larger part is returned as it is.
     */
    public static ByteString detachFrom(int messageBytes, ByteString part) {
        return part.size() < messageBytes / 2 ? detach(part) : part;
    }

    /**
     * Returns a copy that shares no memory. Use it for a small part of a large message, if the part is kept for long.
     */
    public static ByteString detach(ByteString bytes) {
        return UnsafeByteOperations.unsafeWrap(bytes.toByteArray());
    }
}
