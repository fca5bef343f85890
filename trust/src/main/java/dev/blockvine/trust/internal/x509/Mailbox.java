package dev.blockvine.trust.internal.x509;

import dev.blockvine.proto.internal.InvalidDataException;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * An email address, as RFC 2821 writes it.
 *
 * @param local the part before the at sign, without its quotes and backslashes
 * @param domain the part after the at sign, in lower case
 */
record Mailbox(String local, String domain) {
    private static final Pattern ADDRESS = Pattern.compile(
            "(?:\"((?:[^\\x00\\t\\n\\r\"\\\\]|\\\\[^\\x00\\n\\r])*+)\"|((?:[\\w!#$%&'*+/=?^`{|}~.-]|\\\\.)++))@(.*)",
            Pattern.DOTALL);

    static Mailbox parse(String text) throws InvalidDataException {
        Matcher parts = ADDRESS.matcher(text);
        if (parts.matches() && AltNames.isDomain(parts.group(3))) {
            boolean isQuoted = parts.group(1) != null;
            String local = parts.group(isQuoted ? 1 : 2).replaceAll("(?s)\\\\(.)", "$1");
            if (isQuoted || !(local.startsWith(".") || local.endsWith(".") || local.contains(".."))) {
                return new Mailbox(local, parts.group(3).toLowerCase(Locale.ROOT));
            }
        }
        throw DerReader.malformed("email address");
    }
}
