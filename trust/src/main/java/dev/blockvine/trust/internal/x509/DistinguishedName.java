package dev.blockvine.trust.internal.x509;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Text;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;

/**
 * A certificate's subject or issuer. Two names are the same only if their bytes are equal.
 *
 * @param commonName the name's last common name, or an empty string if it has none
 * @param units the name's organisational units, including any repeats
 */
public record DistinguishedName(ByteString encoded, String commonName, List<String> units) {
    private static final int UTF8 = 0x0c;
    private static final int NUMERIC = 0x12;
    private static final int PRINTABLE = 0x13;
    private static final int TELETEX = 0x14;
    private static final int IA5 = 0x16;
    private static final int BMP = 0x1e;

    /** Matches the text of a PrintableString. Go also allows an asterisk and an ampersand in it. */
    private static final Pattern PRINTABLE_TEXT = Pattern.compile("[A-Za-z0-9 '()+,./:=?*&-]*");

    static DistinguishedName read(DerReader input) throws InvalidDataException {
        DerReader.Element name = input.next(DerReader.SEQUENCE);
        String commonName = "";
        List<String> units = new ArrayList<>();
        for (DerReader parts = name.open(); parts.hasMore(); ) {
            for (DerReader set = parts.next(DerReader.SET).open(); set.hasMore(); ) {
                DerReader attribute = set.sequence();
                String type = attribute.oid();
                String value = text(attribute.any());
                if (type.equals("2.5.4.3")) {
                    commonName = value;
                } else if (type.equals("2.5.4.11")) {
                    units.add(value);
                }
            }
        }
        return new DistinguishedName(name.encoded(), commonName, List.copyOf(units));
    }

    static boolean isText(int tag) {
        return List.of(UTF8, NUMERIC, PRINTABLE, TELETEX, IA5, BMP).contains(tag);
    }

    static String text(DerReader.Element value) throws InvalidDataException {
        ByteString bytes = value.content();
        String text = bytes.toString(value.tag() == UTF8 ? UTF_8 : ISO_8859_1);
        if (value.tag() == BMP && bytes.size() % 2 == 0) {
            text = bytes.asReadOnlyByteBuffer().asCharBuffer().toString();
            text = text.endsWith("\0") ? text.substring(0, text.length() - 1) : text;
        }
        boolean isSound = switch (value.tag()) {
            case UTF8 -> bytes.isValidUtf8();
            case NUMERIC -> text.matches("[0-9 ]*");
            case PRINTABLE -> PRINTABLE_TEXT.matcher(text).matches();
            case TELETEX -> true;
            case IA5 -> text.chars().allMatch(c -> c < 0x80);
            case BMP -> bytes.size() % 2 == 0 && text.chars().allMatch(DistinguishedName::isCharacter);
            default -> false;
        };
        if (!isSound) {
            throw new InvalidDataException("it has a name with characters that the name's string type does not allow");
        }
        return text;
    }

    private static boolean isCharacter(int unit) {
        return !Character.isSurrogate((char) unit) && unit < 0xfffe && (unit < 0xfdd0 || unit > 0xfdef);
    }

    @Override
    public String toString() {
        return commonName.isEmpty() ? "a certificate without a name" : Text.safe(commonName);
    }
}
