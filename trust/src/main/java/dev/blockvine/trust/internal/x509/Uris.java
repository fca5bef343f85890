package dev.blockvine.trust.internal.x509;

import dev.blockvine.proto.internal.InvalidDataException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.bouncycastle.util.IPAddress;

/** Reads the URIs in a certificate. Go refuses the whole certificate if its URL parser refuses one of them. */
final class Uris {
    private static final Pattern SCHEME = Pattern.compile("[A-Za-z][A-Za-z0-9+.-]*:");
    private static final Pattern BAD_ESCAPE = Pattern.compile("%(?![0-9A-Fa-f]{2})");
    private static final Pattern USER = Pattern.compile("[A-Za-z0-9._:~!$&'()*+,;=%@-]*");
    private static final Pattern HOST = Pattern.compile("[A-Za-z0-9._:~!$&'()*+,;=\\]<>\"-]*");
    private static final Pattern BRACKETED = Pattern.compile("\\[([^%\\]]*)(%25[^\\]]+)?](:\\d*)?");

    private Uris() {}

    /** Returns the host with its port, or an empty string if the URI has no host. */
    static String hostOf(String uri) throws InvalidDataException {
        String rest = before(uri, '#');
        require(rest.chars().allMatch(c -> c >= ' ' && c != 0x7f) && isEscaped(uri.substring(rest.length())));
        rest = before(rest, '?');
        Matcher scheme = SCHEME.matcher(rest);
        boolean hasScheme = scheme.lookingAt();
        rest = hasScheme ? rest.substring(scheme.end()) : rest;
        if (hasScheme && !rest.startsWith("/")) {
            return "";
        }
        require(!before(rest, '/').contains(":") && isEscaped(rest));
        if (!rest.startsWith("//") || (!hasScheme && rest.startsWith("///"))) {
            return "";
        }
        String authority = before(rest.substring(2), '/');
        int userEnd = authority.lastIndexOf('@');
        String host = authority.substring(userEnd + 1);
        require(USER.matcher(authority.substring(0, userEnd + 1)).matches()
                && isHost(host, uri)
                && AltNames.isDomain(host));
        return host;
    }

    private static boolean isHost(String host, String uri) {
        Matcher bracketed = BRACKETED.matcher(host);
        if (bracketed.matches()) {
            return IPAddress.isValidIPv6(bracketed.group(1));
        }
        // Only an HTTP host is limited to a single colon. Other schemes may list several hosts, each with its port.
        int colon = uri.matches("(?is)https?:.*") ? host.indexOf(':') : host.lastIndexOf(':');
        return HOST.matcher(host.replace("%25", "")).matches()
                && (colon < 0 || host.substring(colon + 1).matches("\\d*"));
    }

    private static boolean isEscaped(String text) {
        return !BAD_ESCAPE.matcher(text).find();
    }

    private static String before(String text, char separator) {
        int at = text.indexOf(separator);
        return at < 0 ? text : text.substring(0, at);
    }

    private static void require(boolean isSound) throws InvalidDataException {
        if (!isSound) {
            throw DerReader.malformed("URI");
        }
    }
}
