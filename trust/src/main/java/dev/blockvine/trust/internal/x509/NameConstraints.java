package dev.blockvine.trust.internal.x509;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Text;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.stream.IntStream;
import org.bouncycastle.util.IPAddress;

/**
 * The names that an authority's descendants may have. Only alternative names are limited, and never the subject.
 * A kind of name for which nothing is permitted is not limited at all.
 */
record NameConstraints(Subtrees permitted, Subtrees excluded) {
    /** The permitted or the excluded names. */
    static final class Subtrees {
        private final Set<String> domains = new HashSet<>();
        private final Set<String> uriDomains = new HashSet<>();
        private final Set<String> emailDomains = new HashSet<>();
        private final Set<Mailbox> mailboxes = new HashSet<>();

        /** Each is an address followed by its mask. */
        private final List<ByteString> networks = new ArrayList<>();

        private boolean hasOtherKinds;

        private Subtrees(DerReader list) throws InvalidDataException {
            while (list.hasMore()) {
                DerReader.Element base = list.sequence().any();
                switch (base.tag()) {
                    case AltNames.DOMAIN -> domains.add(domain(base));
                    case AltNames.ADDRESS -> networks.add(network(base.content()));
                    case AltNames.URI -> {
                        if (IPAddress.isValid(AltNames.ascii(base))) {
                            throw DerReader.malformed("name constraint");
                        }
                        uriDomains.add(domain(base));
                    }
                    case AltNames.EMAIL -> {
                        if (AltNames.ascii(base).contains("@")) {
                            mailboxes.add(Mailbox.parse(AltNames.ascii(base)));
                        } else {
                            emailDomains.add(domain(base));
                        }
                    }
                    default -> hasOtherKinds = true;
                }
            }
        }
    }

    static NameConstraints read(DerReader value) throws InvalidDataException {
        DerReader parts = value.sequence();
        DerReader permitted = parts.optional(DerReader.EXPLICIT);
        DerReader excluded = parts.optional(DerReader.EXPLICIT + 1);
        if (value.hasMore() || parts.hasMore() || !(permitted.hasMore() || excluded.hasMore())) {
            throw DerReader.malformed("name constraint");
        }
        return new NameConstraints(new Subtrees(permitted), new Subtrees(excluded));
    }

    /** False if it limits a kind of name that Go does not check, such as directory names. */
    boolean isUnderstood() {
        return !permitted.hasOtherKinds && !excluded.hasOtherKinds;
    }

    void check(AltNames names) throws InvalidDataException {
        for (ByteString address : names.addresses()) {
            require(
                    (permitted.networks.isEmpty() || isIn(permitted.networks, address))
                            && !isIn(excluded.networks, address),
                    "an IP address");
        }
        for (String domain : names.domains()) {
            require(allows(permitted.domains, excluded.domains, domain), domain);
        }
        for (String host : names.uriHosts()) {
            String domain = host.replaceFirst(":\\d*$", "");
            require(
                    !host.isEmpty()
                            && !domain.contains(":")
                            && !IPAddress.isValid(domain)
                            && allows(permitted.uriDomains, excluded.uriDomains, domain),
                    "a URI of the host " + host);
        }
        for (String email : names.emails()) {
            Mailbox mailbox = Mailbox.parse(email);
            boolean isPermitted = (permitted.mailboxes.isEmpty() && permitted.emailDomains.isEmpty())
                    || permitted.mailboxes.contains(mailbox)
                    || isUnder(permitted.emailDomains, mailbox.domain());
            require(
                    isPermitted
                            && !excluded.mailboxes.contains(mailbox)
                            && allows(Set.of(), excluded.emailDomains, mailbox.domain()),
                    email);
        }
    }

    private static boolean allows(Set<String> permitted, Set<String> excluded, String name) {
        String domain = name.toLowerCase(Locale.ROOT);
        // A wildcard could stand for an excluded sibling, so it is excluded with it.
        boolean coversExcluded = domain.startsWith("*")
                && !parentOf(domain).isEmpty()
                && excluded.stream().anyMatch(other -> parentOf(other).equals(parentOf(domain)));
        return AltNames.isDomain(domain)
                && (permitted.isEmpty() || isUnder(permitted, domain))
                && !isUnder(excluded, domain)
                && !coversExcluded;
    }

    /** A base covers its subdomains, and also itself unless it starts with a dot. An empty base covers everything. */
    private static boolean isUnder(Set<String> bases, String domain) {
        for (int dot = domain.indexOf('.'); dot >= 0; dot = domain.indexOf('.', dot + 1)) {
            if (bases.contains(domain.substring(dot)) || bases.contains(domain.substring(dot + 1))) {
                return true;
            }
        }
        return bases.contains(domain) || bases.contains("");
    }

    private static String parentOf(String domain) {
        return domain.contains(".") ? domain.substring(domain.indexOf('.')) : "";
    }

    private static boolean isIn(List<ByteString> networks, ByteString address) {
        int size = address.size();
        return networks.stream()
                .anyMatch(network -> network.size() == 2 * size
                        && isMapped(network.substring(0, size)) == isMapped(address)
                        && IntStream.range(0, size)
                                .allMatch(i ->
                                        ((network.byteAt(i) ^ address.byteAt(i)) & network.byteAt(size + i)) == 0));
    }

    /** An IPv4 address in IPv6 form lies only in networks that are written in that form too. */
    private static boolean isMapped(ByteString address) {
        return address.startsWith(ByteString.fromHex("00000000000000000000ffff"));
    }

    private static String domain(DerReader.Element base) throws InvalidDataException {
        String domain = AltNames.ascii(base);
        if (domain.equals(".") || !AltNames.isDomain(domain.startsWith(".") ? domain.substring(1) : domain)) {
            throw DerReader.malformed("name constraint");
        }
        return domain.toLowerCase(Locale.ROOT);
    }

    private static ByteString network(ByteString value) throws InvalidDataException {
        if (value.size() == 8 || value.size() == 32) {
            ByteString mask = value.substring(value.size() / 2);
            BigInteger ones = new BigInteger(1, mask.toByteArray());
            if (ones.signum() == 0 || ones.bitCount() + ones.getLowestSetBit() == mask.size() * Byte.SIZE) {
                return value;
            }
        }
        throw DerReader.malformed("name constraint");
    }

    private static void require(boolean isAllowed, String name) throws InvalidDataException {
        if (!isAllowed) {
            throw new InvalidDataException("the name constraints of a CA above it do not allow " + Text.safe(name));
        }
    }
}
