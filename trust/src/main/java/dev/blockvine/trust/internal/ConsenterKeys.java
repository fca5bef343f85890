package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import java.security.cert.X509Certificate;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;

/**
 * Identifies consenters by the public keys of the certificates that their channel lists. A
 * consenter can therefore renew its certificates without a config update, as long as it keeps its
 * keys.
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
     * Finds the consenter entry that belongs to the holder of a certificate. Normally that is the
     * one entry with the same public key. But a genesis block may list the same key for several
     * consenters. The certificate must then match exactly, because a guess could let two nodes vote
     * as the same consenter.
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
