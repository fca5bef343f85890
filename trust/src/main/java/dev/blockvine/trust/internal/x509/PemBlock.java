package dev.blockvine.trust.internal.x509;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.google.protobuf.ByteString;
import java.util.Base64;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * A PEM block as Go finds it. The block has to start its own line, and a malformed block is skipped like any other
 * text. Fabric reads only the first block of an identity or of an MSP's entry.
 *
 * @param end the offset just after the block's closing line
 */
public record PemBlock(String type, ByteString der, int end) {
    private static final String BEGIN = "-----BEGIN ";
    private static final String END = "\n-----END ";
    private static final String DASHES = "-----";

    public static Optional<PemBlock> first(ByteString bytes) {
        return next(bytes.toString(ISO_8859_1), 0);
    }

    public static List<PemBlock> all(ByteString bytes) {
        String text = bytes.toString(ISO_8859_1);
        return Stream.iterate(next(text, 0), Optional::isPresent, block -> next(text, block.orElseThrow().end))
                .map(Optional::orElseThrow)
                .toList();
    }

    private static Optional<PemBlock> next(String text, int start) {
        int from = start;
        for (int end = text.indexOf(END, from); end >= 0; end = text.indexOf(END, from)) {
            int begin = from + text.substring(from, end).lastIndexOf(BEGIN);
            if (begin == from || (begin > from && text.charAt(begin - 1) == '\n')) {
                Optional<PemBlock> block = between(text, begin, end);
                if (block.isPresent()) {
                    return block;
                }
            }
            from = end + END.length();
        }
        return Optional.empty();
    }

    private static Optional<PemBlock> between(String text, int begin, int end) {
        int body = text.indexOf('\n', begin) + 1;
        String label = trimmed(text.substring(begin + BEGIN.length(), body));
        int closed = text.indexOf('\n', end + 1) + 1;
        closed = closed == 0 ? text.length() : closed;
        if (!label.endsWith(DASHES) || !label.equals(trimmed(text.substring(end + END.length(), closed)))) {
            return Optional.empty();
        }
        // Lines with a colon at the top of the block are headers, and say nothing that Fabric uses.
        int top = body;
        while (body <= end && text.substring(body, text.indexOf('\n', body)).indexOf(':') >= 0) {
            body = text.indexOf('\n', body) + 1;
        }
        if (body > end && (body > top || label.indexOf(':') >= 0)) {
            return Optional.empty();
        }
        String base64 = body > end ? "" : text.substring(body, end).replaceAll("[ \t\r\n]", "");
        try {
            return base64.length() % 4 != 0
                    ? Optional.empty()
                    : Optional.of(new PemBlock(
                            label.substring(0, label.length() - DASHES.length()),
                            ByteString.copyFrom(Base64.getDecoder().decode(base64)),
                            closed));
        } catch (IllegalArgumentException notBase64) {
            return Optional.empty();
        }
    }

    /** Returns the line without its ending, and without trailing spaces and tabs. */
    private static String trimmed(String line) {
        int end = line.length() - (line.endsWith("\r\n") ? 2 : line.endsWith("\n") ? 1 : 0);
        while (end > 0 && (line.charAt(end - 1) == ' ' || line.charAt(end - 1) == '\t')) {
            end--;
        }
        return line.substring(0, end);
    }
}
