package dev.blockvine.node.server.internal.operations;

import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.runtime.internal.live.Transport;
import dev.blockvine.trust.internal.msp.Trust;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * The certificates that a node's files hold at one time. Each certificate in {@code own} has been found to match its
 * private key.
 *
 * @param own the node's own certificates by their use, such as {@code signing} or {@code tls_server}
 * @param roots the TLS authorities that the node's settings name
 */
record CertificateSet(Map<String, X509Certificate> own, List<X509Certificate> roots) {

    /** @throws SetupException if the node could not start with these files */
    static CertificateSet read(NodeFile file, Trust trust) {
        Map<String, X509Certificate> own = new TreeMap<>();
        own.put("signing", file.signer(trust).identity().certificate());
        List<X509Certificate> roots = new ArrayList<>();
        TlsSettings general = file.tls();
        if (general != null) {
            own.put("tls_server", general.server().certificates().get(0));
            addDialling(general, own, roots);
        }
        Transport.Cluster cluster = file.transport().cluster();
        if (cluster != null) {
            addDialling(cluster.tls(), own, roots);
            if (cluster.listen() != null) {
                own.put("tls_cluster", cluster.tls().server().certificates().get(0));
            }
        }
        return new CertificateSet(own, roots);
    }

    private static void addDialling(TlsSettings tls, Map<String, X509Certificate> own, List<X509Certificate> roots) {
        own.put("tls_client", tls.client().certificates().get(0));
        roots.addAll(tls.serverRoots());
        roots.addAll(tls.clientRoots());
    }

    /**
     * Throws if one of the node's certificates has expired or is not valid yet. This check is stricter than the one at
     * start-up, so that a running node never replaces a good certificate with an invalid one.
     */
    void checkValidNow() {
        own.forEach((use, certificate) -> {
            try {
                certificate.checkValidity();
            } catch (CertificateException e) {
                throw new SetupException(
                        "The " + use + " certificate is not valid now: " + Text.cause(e),
                        "Put a valid one in its place");
            }
        });
    }

    Map<String, Instant> expiries() {
        Map<String, Instant> expiries = new TreeMap<>();
        own.forEach((use, certificate) ->
                expiries.put(use, certificate.getNotAfter().toInstant()));
        return expiries;
    }

    List<String> warnings(Instant now) {
        return expiries().entrySet().stream()
                .filter(expiry -> expiry.getValue().isBefore(now.plus(NodeFile.EXPIRY_NOTICE)))
                .map(expiry -> "its " + expiry.getKey() + " certificate "
                        + (expiry.getValue().isBefore(now) ? "expired" : "expires") + " at " + expiry.getValue()
                        + ". Put a renewed one and its key in the place of the files")
                .toList();
    }
}
