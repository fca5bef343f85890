package dev.blockvine.proto.internal;

import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.security.Provider;
import java.util.Optional;

/** Amazon Corretto Crypto Provider, where it is on the class path and loads. It is used without being installed in the JVM. */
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
