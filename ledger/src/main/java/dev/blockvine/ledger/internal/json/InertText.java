package dev.blockvine.ledger.internal.json;

import java.io.IOException;
import java.io.Writer;
import java.util.HexFormat;

/**
 * Escapes characters that JSON allows in a string but that a terminal would obey, such as a change of writing
 * direction.
 */
final class InertText extends Writer {
    private static final char DELETE = 0x7f;

    private final Writer out;

    InertText(Writer out) {
        this.out = out;
    }

    @Override
    public void write(char[] text, int offset, int length) throws IOException {
        int plainFrom = offset;
        for (int i = offset; i < offset + length; i++) {
            if (isActive(text[i])) {
                out.write(text, plainFrom, i - plainFrom);
                out.write("\\u" + HexFormat.of().toHexDigits(text[i]));
                plainFrom = i + 1;
            }
        }
        out.write(text, plainFrom, offset + length - plainFrom);
    }

    /**
     * Returns true if a character needs escaping here. The JSON writer has already escaped the control characters below DELETE in strings. Any line end that remains belongs to the JSON's layout, and must stay.
     */
    private static boolean isActive(char c) {
        return c >= DELETE
                && (Character.isISOControl(c) || Character.isSurrogate(c) || Character.getType(c) == Character.FORMAT);
    }

    @Override
    public void flush() throws IOException {
        out.flush();
    }

    @Override
    public void close() throws IOException {
        out.close();
    }
}
