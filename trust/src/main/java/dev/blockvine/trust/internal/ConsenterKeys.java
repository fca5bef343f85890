package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import java.security.cert.X509Certificate;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;

/** A consenter is known by the keys of the certificates that its channel lists, so it can renew those without an update. */
public final class ConsenterKeys {
    private ConsenterKeys() {}

    /** The encoded public key. */
    public static ByteString of(X509Certificate certificate) {
        return ByteString.copyFrom(certificate.getPublicKey().getEncoded());
    }

    public static boolean areSame(X509Certificate one, X509Certificate other) {
        return of(one).equals(of(other));
    }

    /**
     * Finds the entry of a certificate's holder. A genesis block may list one key for several consenters. Each of those is known
     * only by its very certificate, as a guess could have two nodes vote under one name.
     *
     * @param hasCertificate whether an entry lists that very certificate
     * @param hasKey whether an entry lists a certificate for that key
     */
    public static <T> Optional<T> find(Collection<T> entries, Predicate<T> hasCertificate, Predicate<T> hasKey) {
        List<T> withKey = entries.stream().filter(hasKey).toList();
        return withKey.size() == 1
                ? Optional.of(withKey.get(0))
                : withKey.stream().filter(hasCertificate).findFirst();
    }
}
