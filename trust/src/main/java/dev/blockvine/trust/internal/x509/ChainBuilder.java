package dev.blockvine.trust.internal.x509;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Finds every valid chain from a certificate to a root. Issuers are found by the exact bytes of
 * their names. A root's dates, path length, usages and name constraints are checked like those of
 * any other authority.
 */
public final class ChainBuilder {
    /**
     * The number of issuers that the search tries before it gives up, as in Go. It also bounds the length of a chain.
     */
    private static final int MAX_ISSUERS_TRIED = 100;

    private final Map<ByteString, Set<Certificate>> roots;
    private final Map<ByteString, Set<Certificate>> intermediates;

    public ChainBuilder(Collection<Certificate> roots, Collection<Certificate> intermediates) {
        this.roots = bySubject(roots);
        this.intermediates = bySubject(intermediates);
    }

    /**
     * Returns at least one chain. Each chain starts with the certificate and ends with a root. The
     * chain of a root holds only that root.
     * @param purposes the acceptable purposes, of which at least one must be allowed by all
     * certificates of the chain
     */
    public List<List<Certificate>> chains(Certificate certificate, Instant at, Purpose... purposes)
            throws InvalidDataException {
        checkUsable(certificate, at);
        Search search = new Search(at, List.of(purposes));
        if (roots.getOrDefault(certificate.subject().encoded(), Set.of()).contains(certificate)) {
            search.offer(List.of(certificate));
        } else {
            search.extend(List.of(certificate));
        }
        if (search.found.isEmpty()) {
            throw new InvalidDataException(
                    "the certificate of " + certificate + " has no valid chain to a root" + search.hint);
        }
        return search.found;
    }

    private final class Search {
        private final Instant at;
        private final List<Purpose> purposes;
        private final List<List<Certificate>> found = new ArrayList<>();
        private int issuersTried;
        private String hint = "";

        Search(Instant at, List<Purpose> purposes) {
            this.at = at;
            this.purposes = purposes;
        }

        void extend(List<Certificate> path) {
            Certificate last = path.get(path.size() - 1);
            for (Certificate root : candidates(roots, last)) {
                link(path, root).ifPresent(this::offer);
            }
            for (Certificate intermediate : candidates(intermediates, last)) {
                link(path, intermediate)
                        .filter(longer -> intermediate.isAuthority())
                        .ifPresent(this::extend);
            }
        }

        /**
         * Returns the path extended by an issuer, if that issuer has signed the path's last
         * certificate and its own dates, extensions and path length limit allow the chain. Returns
         * empty otherwise, and also if the search has run out of tries.
         */
        private Optional<List<Certificate>> link(List<Certificate> path, Certificate issuer) {
            if (++issuersTried > MAX_ISSUERS_TRIED
                    || path.stream().anyMatch(earlier -> isSameEntity(earlier, issuer))) {
                return Optional.empty();
            }
            try {
                if (!path.get(path.size() - 1).isSignedBy(issuer)) {
                    throw new InvalidDataException(
                            issuer
                                    + " has not signed it, may not sign certificates, or has used an algorithm that Fabric refuses");
                }
                checkUsable(issuer, at);
                if (path.size() - 1 > issuer.extensions().maxPathLength) {
                    throw new InvalidDataException("the chain is longer than " + issuer + " allows");
                }
            } catch (InvalidDataException e) {
                hint = hint.isEmpty() ? ": " + e.reason() : hint;
                return Optional.empty();
            }
            return Optional.of(Stream.concat(path.stream(), Stream.of(issuer)).toList());
        }

        void offer(List<Certificate> chain) {
            try {
                if (purposes.stream().noneMatch(purpose -> chain.stream().allMatch(purpose::isAllowedBy))) {
                    throw new InvalidDataException(
                            "a certificate in the chain lists extended key usages, and Fabric then needs serverAuth among them");
                }
                PolicyPath.check(chain);
                checkNames(chain);
                found.add(chain);
            } catch (InvalidDataException e) {
                hint = ": " + e.reason();
            }
        }
    }

    /**
     * Returns the possible issuers of a certificate, starting with those whose key ID matches the
     * certificate's Authority Key Identifier. The order matters only to a search that runs out of
     * tries.
     */
    private static List<Certificate> candidates(Map<ByteString, Set<Certificate>> pool, Certificate child) {
        ByteString named = child.extensions().authorityKeyId;
        return pool.getOrDefault(child.issuer().encoded(), Set.of()).stream()
                .sorted(Comparator.comparingInt(candidate -> {
                    ByteString keyId = candidate.keyId().orElse(ByteString.EMPTY);
                    return keyId.equals(named) ? 0 : keyId.isEmpty() || named.isEmpty() ? 1 : 2;
                }))
                .limit(MAX_ISSUERS_TRIED)
                .toList();
    }

    private static boolean isSameEntity(Certificate one, Certificate other) {
        return one.subject().equals(other.subject())
                && one.key().encoded().equals(other.key().encoded())
                && altNamesOf(one).equals(altNamesOf(other));
    }

    private static Optional<ByteString> altNamesOf(Certificate certificate) {
        return Optional.ofNullable(certificate.extensions().byOid.get(Extensions.ALT_NAMES))
                .map(Extensions.Extension::value);
    }

    private static void checkUsable(Certificate certificate, Instant at) throws InvalidDataException {
        String unhandled = certificate.extensions().unhandledCritical;
        if (unhandled != null) {
            throw new InvalidDataException("the certificate of " + certificate
                    + " has a critical extension that Fabric does not handle, " + unhandled);
        }
        if (at.isBefore(certificate.notBefore()) || at.isAfter(certificate.notAfter())) {
            throw new InvalidDataException("the certificate of " + certificate + " is valid from "
                    + certificate.notBefore() + " to " + certificate.notAfter() + ", and so not at " + at);
        }
    }

    private static void checkNames(List<Certificate> chain) throws InvalidDataException {
        for (int above = 1; above < chain.size(); above++) {
            NameConstraints constraints = chain.get(above).extensions().nameConstraints;
            for (Certificate below : chain.subList(0, above)) {
                AltNames names = below.extensions().altNames;
                if (constraints != null && names != null) {
                    constraints.check(names);
                }
            }
        }
    }

    private static Map<ByteString, Set<Certificate>> bySubject(Collection<Certificate> certificates) {
        return certificates.stream()
                .collect(Collectors.groupingBy(
                        certificate -> certificate.subject().encoded(), Collectors.toCollection(LinkedHashSet::new)));
    }
}
