package dev.blockvine.trust.internal.x509;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Follows certificate policies down a chain, as section 6.1 of RFC 5280 does for a verifier that
 * accepts any policy. These are X.509's policy extensions, and have nothing to do with a channel's
 * policies.
 *
 * <p>Such a verifier refuses a chain if some certificate requires an explicit policy and no policy
 * is valid all the way down to the leaf. So of the RFC's tree of policies, only the lowest level
 * has to be kept.
 */
final class PolicyPath {
    private static final ByteString ANY = ByteString.fromHex("551d2000");

    /** Maps each policy that is valid so far to the policies that continue it in the next certificate. */
    private Map<ByteString, Set<ByteString>> valid = new HashMap<>(Map.of(ANY, Set.of(ANY)));

    /** Whether a certificate without policies has been seen. After such a certificate, mappings are no longer read. */
    private boolean isCut;

    // This counter and the next two each say how many more certificates may follow before a
    // constraint takes effect: that a policy is required, that policy mappings are forbidden, and
    // that anyPolicy no longer counts.
    private long untilPolicyRequired = Extensions.UNLIMITED;
    private long untilMappingInhibited = Extensions.UNLIMITED;
    private long untilAnyInhibited = Extensions.UNLIMITED;

    private PolicyPath() {}

    /**
     * Checks a chain's certificate policies.
     * @param chain the chain, starting with the leaf. The root's own policies and constraints do
     * not count.
     */
    static void check(List<Certificate> chain) throws InvalidDataException {
        PolicyPath path = new PolicyPath();
        for (int i = chain.size() - 2; i > 0; i--) {
            path.passAuthority(chain.get(i));
        }
        if (chain.size() > 1) {
            Extensions leaf = chain.get(0).extensions();
            path.narrow(leaf, false);
            if (path.valid.isEmpty() && (path.untilPolicyRequired <= 1 || leaf.requireExplicitPolicy == 0)) {
                throw new InvalidDataException("its chain requires a certificate policy, and none holds throughout");
            }
        }
    }

    private void passAuthority(Certificate authority) throws InvalidDataException {
        Extensions given = authority.extensions();
        boolean isSelfIssued = authority.issuer().equals(authority.subject());
        narrow(given, isSelfIssued);
        if (!isCut) {
            map(given.policyMappings);
        }
        int step = isSelfIssued ? 0 : 1;
        untilPolicyRequired = Math.min(untilPolicyRequired - step, given.requireExplicitPolicy);
        untilMappingInhibited = Math.min(untilMappingInhibited - step, given.inhibitPolicyMapping);
        untilAnyInhibited = Math.min(untilAnyInhibited - step, given.inhibitAnyPolicy);
    }

    private void narrow(Extensions given, boolean isSelfIssuedAuthority) {
        Set<ByteString> expected = new HashSet<>();
        valid.values().forEach(expected::addAll);
        Set<ByteString> kept = new HashSet<>(given.policies);
        boolean keepsAll = kept.remove(ANY) && (untilAnyInhibited > 0 || isSelfIssuedAuthority);
        if (!valid.containsKey(ANY)) {
            kept.retainAll(expected);
        }
        if (keepsAll) {
            kept.addAll(expected);
        }
        valid = new HashMap<>();
        kept.forEach(policy -> valid.put(policy, Set.of(policy)));
        isCut |= given.policies.isEmpty();
    }

    private void map(Map<ByteString, Set<ByteString>> mappings) throws InvalidDataException {
        for (Map.Entry<ByteString, Set<ByteString>> mapping : mappings.entrySet()) {
            if (untilMappingInhibited <= 0) {
                valid.remove(mapping.getKey());
            } else if (mapping.getKey().equals(ANY) || mapping.getValue().contains(ANY)) {
                throw new InvalidDataException("a CA in its chain maps a certificate policy to or from anyPolicy");
            } else if (valid.containsKey(mapping.getKey()) || valid.containsKey(ANY)) {
                valid.put(mapping.getKey(), mapping.getValue());
            }
        }
    }
}
