package dev.blockvine.trust.internal.files;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.SetupException;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.file.Path;

/** Decodes text files in UTF-8 or UTF-16, with or without a byte-order mark. It never guesses a legacy code page. */
final class Encodings {
    private static final String MARK = "\uFEFF";

    private Encodings() {}

    /**
     * Returns the text, without any byte-order mark.
     * @throws SetupException if the bytes are not valid text. The message names the line of the
     * first bad byte.
     */
    static String decode(ByteString bytes, Path file) {
        CharBuffer text = CharBuffer.allocate(bytes.size());
        boolean failed = charsetOf(bytes)
                .newDecoder()
                .decode(bytes.asReadOnlyByteBuffer(), text, true)
                .isError();
        String decoded = text.flip().toString();
        if (failed) {
            throw new SetupException(
                    file + " line " + lineAfter(decoded) + " has bytes that are neither UTF-8 nor UTF-16",
                    "Save it as UTF-8 text");
        }
        return decoded.startsWith(MARK) ? decoded.substring(1) : decoded;
    }

    /** Converts text to UTF-8 without a byte-order mark. Other bytes, such as DER, are returned unchanged. */
    static ByteString toUtf8(ByteString bytes) {
        Charset charset = charsetOf(bytes);
        ByteString utf8 = charset.equals(UTF_8) ? bytes : ByteString.copyFromUtf8(bytes.toString(charset));
        ByteString mark = ByteString.copyFromUtf8(MARK);
        return utf8.startsWith(mark) ? utf8.substring(mark.size()) : utf8;
    }

    /** Returns the number of the line that holds the first character after {@code beginning}. */
    static long lineAfter(String beginning) {
        return (beginning + ".").lines().count();
    }

    /**
     * Detects the encoding. Every file that we read starts with a byte-order mark or an ASCII character, and in UTF-16
     * one byte of an ASCII character is zero.
     */
    private static Charset charsetOf(ByteString bytes) {
        if (bytes.size() < 2) {
            return UTF_8;
        }
        int first = bytes.byteAt(0) & 0xff;
        int second = bytes.byteAt(1) & 0xff;
        if (first == 0 || (first == 0xfe && second == 0xff)) {
            return UTF_16BE;
        }
        return second == 0 || (first == 0xff && second == 0xfe) ? UTF_16LE : UTF_8;
    }
}
