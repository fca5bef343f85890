package dev.blockvine.node.server.internal.admin;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import java.nio.charset.StandardCharsets;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Writes and reads just enough of {@code multipart/form-data} for a form with one file. */
final class Multipart {
    private static final Pattern TYPE =
            Pattern.compile("(?i)multipart/form-data\\s*;.*\\bboundary=\"?([^\";]{1,70})\"?.*");

    private Multipart() {}

    static ByteString write(String boundary, String field, ByteString content) {
        return ByteString.copyFromUtf8("--" + boundary + "\r\nContent-Disposition: form-data; name=\"" + field
                        + "\"; filename=\"block\"\r\n\r\n")
                .concat(content)
                .concat(ByteString.copyFromUtf8("\r\n--" + boundary + "--\r\n"));
    }

    static ByteString read(String contentType, byte[] body, String field) throws InvalidDataException {
        Matcher type = TYPE.matcher(contentType);
        if (!type.matches()) {
            throw new InvalidDataException("its Content-Type is not multipart/form-data");
        }
        // This charset has one character per byte, so positions in the text are positions in the body.
        String text = new String(body, StandardCharsets.ISO_8859_1);
        String delimiter = "--" + type.group(1);
        int headers = text.indexOf(delimiter + "\r\n");
        int start = headers < 0 ? -1 : text.indexOf("\r\n\r\n", headers);
        int end = start < 0 ? -1 : text.indexOf("\r\n" + delimiter, start + 4);
        if (end < 0
                || !text.startsWith(delimiter + "--", end + 2)
                || !Pattern.compile("(?i)[; ]name=\"?" + field + "\\b")
                        .matcher(text.substring(headers, start))
                        .find()) {
            throw new InvalidDataException("its form must have exactly one part, named " + field);
        }
        return ByteString.copyFrom(body, start + 4, end - start - 4);
    }
}
