package dev.blockvine.trust.internal.x509;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import java.net.URI;
import java.util.ArrayList;
import java.util.List;

/**
 * The subject alternative names of the four kinds that name constraints can limit.
 *
 * @param uriHosts the host and port of each URI, or an empty string for a URI without a host
 */
record AltNames(List<String> domains, List<String> emails, List<String> uriHosts, List<ByteString> addresses) {
    static final int EMAIL = DerReader.IMPLICIT + 1;
    static final int DOMAIN = DerReader.IMPLICIT + 2;
    static final int URI = DerReader.IMPLICIT + 6;
    static final int ADDRESS = DerReader.IMPLICIT + 7;

    static AltNames read(DerReader value) throws InvalidDataException {
        AltNames names = new AltNames(new ArrayList<>(), new ArrayList<>(), new ArrayList<>(), new ArrayList<>());
        for (DerReader list = value.sequence(); list.hasMore(); ) {
            DerReader.Element name = list.any();
            switch (name.tag()) {
                case DOMAIN -> names.domains.add(ascii(name));
                case EMAIL -> names.emails.add(ascii(name));
                case URI -> names.uriHosts.add(Uris.hostOf(ascii(name)));
                case ADDRESS -> {
                    if (name.content().size() != 4 && name.content().size() != 16) {
                        throw DerReader.malformed("IP address");
                    }
                    names.addresses.add(name.content());
                }
                default -> {}
            }
        }
        return names;
    }

    static String ascii(DerReader.Element name) throws InvalidDataException {
        String text = name.content().toString(ISO_8859_1);
        if (text.chars().anyMatch(c -> c >= 0x80)) {
            throw new InvalidDataException("it has a host name, email address or URI that is not ASCII");
        }
        return text;
    }

    /** Returns true if the name is empty, or consists of labels of visible characters with single dots between them. */
    static boolean isDomain(String name) {
        return name.chars().allMatch(c -> c > ' ' && c <= '~')
                && !name.startsWith(".")
                && !name.endsWith(".")
                && !name.contains("..");
    }

    boolean isEmpty() {
        return domains.isEmpty() && emails.isEmpty() && uriHosts.isEmpty() && addresses.isEmpty();
    }
}
