package dev.blockvine.proto.internal;

import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.security.Provider;
import java.util.Optional;

/**
 * Loads Amazon Corretto Crypto Provider if it is on the class path and works on this platform. The provider is not
 * installed in the JVM.
 */
public final class NativeCrypto {
    private static final Optional<Provider> PROVIDER = load();

    private NativeCrypto() {}

    public static Optional<Provider> provider() {
        return PROVIDER;
    }

    private static Optional<Provider> load() {
        try {
            Provider provider =
                    (Provider) Class.forName("com.amazon.corretto.crypto.provider.AmazonCorrettoCryptoProvider")
                            .getField("INSTANCE")
                            .get(null);
            MessageDigest.getInstance("SHA-256", provider).digest();
            return Optional.of(provider);
        } catch (ReflectiveOperationException | GeneralSecurityException | LinkageError unavailable) {
            return Optional.empty();
        }
    }
}
