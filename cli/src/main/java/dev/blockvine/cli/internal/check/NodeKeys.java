package dev.blockvine.cli.internal.check;

import dev.blockvine.cli.internal.check.Findings.Severity;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.common.internal.settings.TlsPair;
import dev.blockvine.node.orderer.internal.settings.OrdererFile;
import dev.blockvine.node.server.internal.SettingsOutline;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.runtime.internal.live.Transport;
import dev.blockvine.trust.internal.files.MspFolder;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.function.UnaryOperator;

/**
 * A node's private keys and certificates, as far as they can be read. A certificate is present even if its private key
 * is wrong.
 *
 * @param tlsCertificate the certificate that the node's main listener presents
 * @param clusterCertificate the certificate that an orderer presents on its separate port for other orderers, if that
 *     port has its own certificate
 * @param tls the TLS settings, or empty if TLS is off or they cannot be read
 * @param ableToDial true if the settings that a dial needs could all be read
 */
record NodeKeys(
        Optional<Identity> identity,
        Optional<SigningIdentity> signer,
        Optional<X509Certificate> tlsCertificate,
        Optional<X509Certificate> clusterCertificate,
        Optional<TlsSettings> tls,
        Transport transport,
        boolean ableToDial) {

    private static final String CLUSTER = "General.Cluster";

    /** Reads and checks each key and certificate separately, so that one mistake does not hide another. */
    static NodeKeys check(SettingsOutline node, Trust trust, Instant now, Findings findings) {
        NodeFile file = node.file();
        String setting = node.mspFolderSetting();
        Optional<MspFolder> folder = findings.attempt(setting, () -> new MspFolder(file.mspFolder(), setting));
        Optional<SigningIdentity> keyless = findings.attempt(node.mspIdSetting(), file::mspId)
                .flatMap(id -> folder.flatMap(msp ->
                        findings.attempt(setting, () -> msp.signer(id, unused -> UnaryOperator.identity(), trust))));
        Optional<SigningIdentity> signer = keyless.flatMap(own -> {
            Certificates.checkDates(own.identity().certificate(), setting, Severity.ERROR, now, findings);
            checkAuthorities(own.validatedIdentity().chain(), setting, now, findings);
            // The node's own way of loading the signer fails on an expired certificate. That expiry has already been
            // reported, so in that case load the signer directly, to check its private key too.
            return findings.attempt(
                    setting,
                    () -> now.isAfter(own.identity().expiry())
                            ? folder.orElseThrow().signer(own.mspId(), file.keystore(), trust)
                            : file.signer(trust));
        });

        Optional<TlsPair> server =
                findings.attempt(node.tlsSetting(), node::serverPair).flatMap(pair -> pair);
        Optional<X509Certificate> shown = server.flatMap(pair -> checkPair(node, pair, now, findings));
        findings.attempt("TLS", node::secondPair)
                .flatMap(pair -> pair)
                .ifPresent(pair -> checkPair(node, pair, now, findings));
        Optional<X509Certificate> shownToCluster = findings.attempt(CLUSTER, node::clusterServerPair)
                .flatMap(pair -> pair)
                .flatMap(pair -> checkPair(node, pair, now, findings));
        findings.attempt(CLUSTER, node::clusterClientPair)
                .flatMap(pair -> pair)
                .ifPresent(pair -> checkPair(node, pair, now, findings));
        findings.attempt(SettingsOutline.CLUSTER_ROOTS, node::clusterRoots)
                .ifPresent(roots -> checkAuthorities(roots, SettingsOutline.CLUSTER_ROOTS, now, findings));
        if (server.isPresent()) {
            findings.attempt(node.rootsSetting(), node::roots)
                    .ifPresent(roots -> checkAuthorities(roots, node.rootsSetting(), now, findings));
        }
        Optional<Optional<TlsSettings>> tls =
                findings.attempt(node.isPeer() ? "peer.tls" : "General.TLS", () -> Optional.ofNullable(file.tls()));
        if (tls.isPresent() && server.isEmpty()) {
            findings.warn(
                    node.tlsSetting(),
                    "TLS is off, so anyone on the network can read this node's traffic and pose as other nodes",
                    "Set it to true");
        }
        findings.attempt(node.isPeer() ? "operations" : "Operations", () -> file.operations());
        if (file instanceof OrdererFile orderer) {
            findings.attempt("Admin", orderer::admin);
        }
        Optional<Transport> transport = findings.attempt(CLUSTER, () -> file.transport());
        return new NodeKeys(
                keyless.map(SigningIdentity::identity),
                signer,
                shown,
                shownToCluster,
                tls.flatMap(on -> on),
                transport.orElseGet(() -> file.clientTransport()),
                tls.isPresent() && transport.isPresent());
    }

    /** Returns the TLS settings with which the node dials, or empty if it dials without TLS. */
    Optional<TlsSettings> dialling() {
        return Optional.ofNullable(transport.cluster())
                .map(Transport.Cluster::tls)
                .or(() -> tls);
    }

    private static Optional<X509Certificate> checkPair(
            SettingsOutline node, TlsPair pair, Instant now, Findings findings) {
        Optional<List<X509Certificate>> chain = findings.attempt(pair.certificate(), () -> node.certificates(pair));
        chain.ifPresent(certificates -> {
            Duration timeShift = findings.attempt(pair.certificate(), () -> node.timeShift(pair))
                    .orElse(Duration.ZERO);
            certificates.forEach(
                    each -> Certificates.checkTlsDates(each, pair.certificate(), timeShift, now, findings));
            findings.attempt(pair.key(), () -> node.keyChain(pair));
        });
        return chain.map(certificates -> certificates.get(0));
    }

    /**
     * Checks the dates of CA certificates. The findings are only warnings, since a list may hold a CA that is no longer
     * used.
     */
    private static void checkAuthorities(List<X509Certificate> all, String setting, Instant now, Findings findings) {
        all.forEach(authority -> Certificates.checkDates(authority, setting, Severity.WARNING, now, findings));
    }
}
