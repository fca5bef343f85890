package dev.blockvine.runtime.internal.live;

import com.google.protobuf.ByteString;
import io.grpc.netty.shaded.io.grpc.netty.GrpcSslContexts;
import io.grpc.netty.shaded.io.netty.handler.ssl.ClientAuth;
import io.grpc.netty.shaded.io.netty.handler.ssl.SslContext;
import io.grpc.netty.shaded.io.netty.handler.ssl.SslContextBuilder;
import io.grpc.netty.shaded.io.netty.handler.ssl.SslProvider;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.security.cert.Certificate;
import java.security.cert.X509Certificate;
import java.security.interfaces.EdECPublicKey;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import javax.net.ssl.SSLException;

/** Netty's TLS contexts for one node: native where the library loads and can do the key type, else the JDK's. */
final class TlsContexts {
    private static final int MAX_CLIENT_CONTEXTS = 64;

    private final TlsSettings settings;
    private final ClientTrust clientTrust;
    private final Map<Set<X509Certificate>, SslContext> clientContexts = new HashMap<>();

    TlsContexts(TlsSettings settings) {
        this.settings = settings;
        this.clientTrust = new ClientTrust(settings.clientAuthRequired());
        trustClients(List.of());
    }

    TlsSettings settings() {
        return settings;
    }

    void trustClients(List<X509Certificate> roots) {
        clientTrust.setRoots(union(settings.clientRoots(), roots));
    }

    SslContext server() {
        TlsSettings.KeyChain own = settings.server();
        return build(
                SslContextBuilder.forServer(own.key(), own.certificates())
                        .trustManager(clientTrust)
                        .clientAuth(settings.clientAuthRequired() ? ClientAuth.REQUIRE : ClientAuth.OPTIONAL),
                union(own.certificates(), settings.clientRoots()));
    }

    SslContext client(List<X509Certificate> extraRoots) {
        if (clientContexts.size() >= MAX_CLIENT_CONTEXTS) {
            clientContexts.clear();
        }
        TlsSettings.KeyChain own = settings.client();
        return clientContexts.computeIfAbsent(
                union(settings.serverRoots(), extraRoots),
                roots -> build(
                        SslContextBuilder.forClient()
                                .keyManager(own.key(), own.certificates())
                                .trustManager(roots),
                        union(own.certificates(), roots)));
    }

    static ByteString hash(Certificate certificate) {
        try {
            return ByteString.copyFrom(MessageDigest.getInstance("SHA-256").digest(certificate.getEncoded()));
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException("A parsed certificate can be hashed", e);
        }
    }

    private static SslContext build(SslContextBuilder builder, Set<X509Certificate> involved) {
        // Netty's BoringSSL binding neither signs nor verifies with Ed25519.
        boolean needsJdk =
                involved.stream().anyMatch(certificate -> certificate.getPublicKey() instanceof EdECPublicKey);
        try {
            return (needsJdk ? GrpcSslContexts.configure(builder, SslProvider.JDK) : GrpcSslContexts.configure(builder))
                    .build();
        } catch (SSLException e) {
            throw JdkTls.unusable(e);
        }
    }

    private static Set<X509Certificate> union(Collection<X509Certificate> a, Collection<X509Certificate> b) {
        Set<X509Certificate> union = new LinkedHashSet<>(a);
        union.addAll(b);
        return union;
    }
}
