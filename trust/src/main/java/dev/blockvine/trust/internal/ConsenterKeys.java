package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import java.security.cert.X509Certificate;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;

/**
 * Identifies consenters by the public keys of the certificates that their channel lists. A consenter can therefore
 * renew its certificates without a config update.
 */
public final class ConsenterKeys {
    private ConsenterKeys() {}

    /** Returns the certificate's encoded public key. */
    public static ByteString of(X509Certificate certificate) {
        return ByteString.copyFrom(certificate.getPublicKey().getEncoded());
    }

    public static boolean areSame(X509Certificate one, X509Certificate other) {
        return of(one).equals(of(other));
    }

    /**
     * Finds the entry of a certificate's holder. A genesis block may list one key for several consenters. Such a
     * consenter is recognised only by its exact certificate, because a guess could let two nodes vote under one name.
     *
     * @param hasCertificate tests whether an entry lists exactly the holder's certificate
     * @param hasKey tests whether an entry lists any certificate for the holder's key
     */
    public static <T> Optional<T> find(Collection<T> entries, Predicate<T> hasCertificate, Predicate<T> hasKey) {
        List<T> withKey = entries.stream().filter(hasKey).toList();
        return withKey.size() == 1
                ? Optional.of(withKey.get(0))
                : withKey.stream().filter(hasCertificate).findFirst();
    }
}
