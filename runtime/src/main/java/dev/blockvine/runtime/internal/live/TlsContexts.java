package dev.blockvine.runtime.internal.live;

import com.google.protobuf.ByteString;
import io.grpc.netty.shaded.io.grpc.netty.GrpcSslContexts;
import io.grpc.netty.shaded.io.netty.handler.ssl.ClientAuth;
import io.grpc.netty.shaded.io.netty.handler.ssl.SslContext;
import io.grpc.netty.shaded.io.netty.handler.ssl.SslContextBuilder;
import io.grpc.netty.shaded.io.netty.handler.ssl.SslProvider;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.security.PublicKey;
import java.security.cert.Certificate;
import java.security.cert.X509Certificate;
import java.security.interfaces.ECPublicKey;
import java.security.interfaces.EdECPublicKey;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import javax.net.ssl.SSLException;

/**
 * Makes and caches Netty's TLS contexts for one set of TLS keys and certificates. The client contexts are confined to
 * the loop.
 */
final class TlsContexts {
    private static final int MAX_CLIENT_CONTEXTS = 64;
    private static final int LARGEST_NATIVE_CURVE_BITS = 384;

    private final TlsSettings settings;
    private final ClientTrust clientTrust;
    private final Map<Engine, SslContext> serverContexts = new ConcurrentHashMap<>();
    private final Map<ClientKey, SslContext> clientContexts = new HashMap<>();

    /**
     * The TLS implementation that runs the handshake and encrypts the records. With either, certificate chains are
     * checked in Java.
     */
    enum Engine {
        /** BoringSSL is used if it loads and supports the node's own keys, and the JDK otherwise. */
        FASTEST,
        /** The JDK is used. It supports every key type that Fabric does. */
        JDK
    }

    private record ClientKey(Engine engine, Set<X509Certificate> roots) {}

    TlsContexts(TlsSettings settings) {
        this.settings = settings;
        this.clientTrust = new ClientTrust(settings.clientAuthRequired(), settings.timeShift());
        trustClients(List.of());
    }

    TlsSettings settings() {
        return settings;
    }

    void trustClients(List<X509Certificate> roots) {
        clientTrust.setRoots(union(settings.clientRoots(), roots));
    }

    SslContext server(Engine wanted) {
        TlsSettings.KeyChain own = settings.server();
        return serverContexts.computeIfAbsent(
                engineFor(own, wanted),
                engine -> build(
                        SslContextBuilder.forServer(own.key(), own.certificates())
                                .trustManager(clientTrust)
                                .clientAuth(settings.clientAuthRequired() ? ClientAuth.REQUIRE : ClientAuth.OPTIONAL),
                        engine));
    }

    SslContext client(Engine wanted, List<X509Certificate> extraRoots) {
        if (clientContexts.size() >= MAX_CLIENT_CONTEXTS) {
            clientContexts.clear();
        }
        TlsSettings.KeyChain own = settings.client();
        return clientContexts.computeIfAbsent(
                new ClientKey(engineFor(own, wanted), union(settings.serverRoots(), extraRoots)),
                key -> build(
                        SslContextBuilder.forClient()
                                .keyManager(own.key(), own.certificates())
                                .trustManager(new ServerTrust(key.roots, settings.timeShift())),
                        key.engine));
    }

    static ByteString hash(Certificate certificate) {
        try {
            return ByteString.copyFrom(MessageDigest.getInstance("SHA-256").digest(certificate.getEncoded()));
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException("A parsed certificate can be hashed", e);
        }
    }

    /**
     * Returns the engine to use with the node's own key: the JDK's for a P-521 or Ed25519 key, and
     * otherwise {@code wanted}. Netty's binding of BoringSSL offers no signatures by such keys, and
     * has no setting for them.
     */
    private static Engine engineFor(TlsSettings.KeyChain own, Engine wanted) {
        PublicKey key = own.certificates().get(0).getPublicKey();
        boolean isRare = key instanceof EdECPublicKey
                || (key instanceof ECPublicKey ec && ec.getParams().getOrder().bitLength() > LARGEST_NATIVE_CURVE_BITS);
        return isRare ? Engine.JDK : wanted;
    }

    private static SslContext build(SslContextBuilder builder, Engine engine) {
        try {
            return (engine == Engine.JDK
                            ? GrpcSslContexts.configure(builder, SslProvider.JDK)
                            : GrpcSslContexts.configure(builder))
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
