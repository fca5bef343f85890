package dev.blockvine.trust.internal.x509;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Text;
import java.math.BigInteger;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import org.bouncycastle.util.IPAddress;

/**
 * The names that the certificates below an authority may have. Only alternative names are limited, and never the
 * subject. If no permitted names of some kind are listed, every name of that kind that is not excluded is allowed.
 */
record NameConstraints(Subtrees permitted, Subtrees excluded) {
    private static final ByteString IPV4_IN_IPV6 = ByteString.fromHex("00000000000000000000ffff");

    /** One of the two lists of names: either the permitted or the excluded ones. */
    static final class Subtrees {
        private final Domains domains = new Domains();
        private final Domains uriDomains = new Domains();
        private final Domains emailDomains = new Domains();
        private final Set<Mailbox> mailboxes = new HashSet<>();

        /**
         * The addresses of the IP networks, without their host bits, grouped by mask. There are at
         * most 162 masks (33 for IPv4 and 129 for IPv6), which bounds the cost of a lookup.
         */
        private final Map<ByteString, Set<ByteString>> networks = new HashMap<>();

        private boolean hasOtherKinds;

        private Subtrees(DerReader list) throws InvalidDataException {
            while (list.hasMore()) {
                DerReader.Element base = list.sequence().any();
                switch (base.tag()) {
                    case AltNames.DOMAIN -> domains.add(domain(base));
                    case AltNames.ADDRESS -> addNetwork(base.content());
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

        private void addNetwork(ByteString value) throws InvalidDataException {
            ByteString mask = value.substring(value.size() / 2);
            BigInteger ones = new BigInteger(1, mask.toByteArray());
            if ((value.size() != 8 && value.size() != 32)
                    || (ones.signum() != 0 && ones.bitCount() + ones.getLowestSetBit() != mask.size() * Byte.SIZE)) {
                throw DerReader.malformed("name constraint");
            }
            networks.computeIfAbsent(mask, first -> new HashSet<>()).add(masked(value.substring(0, mask.size()), mask));
        }

        private boolean holds(ByteString address) {
            return networks.entrySet().stream()
                    .anyMatch(network -> network.getKey().size() == address.size()
                            && network.getValue().contains(masked(address, network.getKey())));
        }
    }

    /**
     * A set of base domains. A base covers its subdomains, and also itself unless it starts with a dot. An empty base
     * covers every domain.
     */
    private static final class Domains {
        private final Set<String> bases = new HashSet<>();
        private final Set<String> parents = new HashSet<>();
        private int longest;

        void add(String base) {
            bases.add(base);
            parents.add(parentOf(base));
            longest = Math.max(longest, base.length());
        }

        boolean covers(String domain) {
            for (int dot = domain.indexOf('.', domain.length() - longest - 1);
                    dot >= 0;
                    dot = domain.indexOf('.', dot + 1)) {
                if (bases.contains(domain.substring(dot)) || bases.contains(domain.substring(dot + 1))) {
                    return true;
                }
            }
            return bases.contains(domain) || bases.contains("");
        }

        /** Returns true if the domain is a wildcard that could stand for one of the bases. */
        boolean isMatchedBy(String domain) {
            return domain.startsWith("*") && !parentOf(domain).isEmpty() && parents.contains(parentOf(domain));
        }

        private static String parentOf(String domain) {
            return domain.contains(".") ? domain.substring(domain.indexOf('.')) : "";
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

    /** Returns false if the constraints limit a kind of name that Go does not check, such as directory names. */
    boolean isUnderstood() {
        return !permitted.hasOtherKinds && !excluded.hasOtherKinds;
    }

    void check(AltNames names) throws InvalidDataException {
        for (ByteString address : names.addresses()) {
            require(
                    (permitted.networks.isEmpty() || permitted.holds(address)) && !excluded.holds(address),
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
            boolean isPermitted = (permitted.mailboxes.isEmpty() && permitted.emailDomains.bases.isEmpty())
                    || permitted.mailboxes.contains(mailbox)
                    || permitted.emailDomains.covers(mailbox.domain());
            require(
                    isPermitted
                            && !excluded.mailboxes.contains(mailbox)
                            && allows(new Domains(), excluded.emailDomains, mailbox.domain()),
                    email);
        }
    }

    private static boolean allows(Domains permitted, Domains excluded, String name) {
        String domain = name.toLowerCase(Locale.ROOT);
        return AltNames.isDomain(domain)
                && (permitted.bases.isEmpty() || permitted.covers(domain))
                && !excluded.covers(domain)
                && !excluded.isMatchedBy(domain);
    }

    /**
     * Applies a mask to an address, and appends a byte that marks an IPv4 address in IPv6 form. The
     * extra byte makes such an address match only networks that are also written as IPv4 in IPv6
     * form.
     */
    private static ByteString masked(ByteString address, ByteString mask) {
        byte[] bits = new byte[mask.size() + 1];
        for (int i = 0; i < mask.size(); i++) {
            bits[i] = (byte) (address.byteAt(i) & mask.byteAt(i));
        }
        bits[mask.size()] = (byte) (address.startsWith(IPV4_IN_IPV6) ? 1 : 0);
        return ByteString.copyFrom(bits);
    }

    private static String domain(DerReader.Element base) throws InvalidDataException {
        String domain = AltNames.ascii(base);
        if (domain.equals(".") || !AltNames.isDomain(domain.startsWith(".") ? domain.substring(1) : domain)) {
            throw DerReader.malformed("name constraint");
        }
        return domain.toLowerCase(Locale.ROOT);
    }

    private static void require(boolean isAllowed, String name) throws InvalidDataException {
        if (!isAllowed) {
            throw new InvalidDataException("the name constraints of a CA above it do not allow " + Text.safe(name));
        }
    }
}
