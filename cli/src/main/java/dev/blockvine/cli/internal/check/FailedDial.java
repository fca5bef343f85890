package dev.blockvine.cli.internal.check;

import dev.blockvine.node.server.internal.SettingsOutline;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.live.HostNames;
import dev.blockvine.runtime.internal.live.Proxies;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.trust.internal.OrderingConfig;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** Why a call to another node failed, and what to do about it. */
record FailedDial(String cause, String fix) {

    /**
     * Returns why no TCP connection can be made to a node, or empty if one can. If the node is dialled through a proxy,
     * only the proxy is tried.
     */
    static Optional<FailedDial> unreachable(Endpoint endpoint, Proxies proxies, Duration timeout) {
        Optional<Endpoint> proxy = proxies.addressFor(endpoint);
        return TcpProbe.obstacle(proxy.orElse(endpoint), timeout)
                .map(obstacle -> proxy.isPresent()
                        ? throughProxy(endpoint, proxy.get(), obstacle)
                        : new FailedDial(
                                endpoint + " cannot be reached: " + obstacle,
                                "Start the node there, let this machine through to it, or correct the address"));
    }

    private static FailedDial throughProxy(Endpoint endpoint, Endpoint proxy, String cause) {
        return new FailedDial(
                endpoint + " cannot be reached through the proxy " + proxy + ": " + cause,
                "Correct HTTPS_PROXY or the address, or add " + endpoint.host()
                        + " to NO_PROXY. For the JVM's proxy, those are https.proxyHost and http.nonProxyHosts");
    }

    /**
     * Explains a failed call. It repeats the steps of a dial (TCP, TLS, the certificate), and names the first that
     * fails.
     */
    static FailedDial explain(
            SettingsOutline node,
            NodeKeys keys,
            OrderingConfig.Address address,
            IOException failure,
            Instant now,
            Duration timeout) {
        Endpoint endpoint = address.endpoint();
        Proxies proxies = keys.transport().proxies();
        Optional<FailedDial> blocked = unreachable(endpoint, proxies, timeout)
                .or(() ->
                        proxies.addressFor(endpoint).map(proxy -> throughProxy(endpoint, proxy, Text.cause(failure))));
        if (blocked.isPresent()) {
            return blocked.get();
        }
        Optional<TlsSettings> tls = keys.dialling();
        List<X509Certificate> shown = TcpProbe.certificates(endpoint, timeout);
        if (shown.isEmpty() == tls.isPresent()) {
            return new FailedDial(
                    endpoint + (shown.isEmpty() ? " does not answer in TLS" : " speaks TLS, and this node does not"),
                    "Correct the address, or set " + node.tlsSetting() + " alike on both nodes");
        }
        return tls.flatMap(own -> ofCertificates(node, own, address, shown, now))
                .orElseGet(
                        () -> new FailedDial(
                                endpoint + " takes connections, but not this node's call (" + Text.cause(failure) + ")",
                                "Check that it is the right kind of node, and that it trusts the CA of this node's TLS certificate"));
    }

    private static Optional<FailedDial> ofCertificates(
            SettingsOutline node,
            TlsSettings own,
            OrderingConfig.Address address,
            List<X509Certificate> shown,
            Instant now) {
        X509Certificate leaf = shown.get(0);
        String host = address.endpoint().host();
        String what = "The TLS certificate at " + address.endpoint() + " ";
        if (Stream.concat(own.serverRoots().stream(), address.tlsAuthorities().stream())
                .noneMatch(root -> shown.stream().anyMatch(each -> each.equals(root) || isSignedBy(each, root)))) {
            return Optional.of(new FailedDial(
                    what + "is from " + leaf.getIssuerX500Principal()
                            + ", which this node does not trust, so it may be a node of another organisation",
                    "Correct the address or, if it is right, add that CA to " + node.rootsSetting()));
        }
        if (!HostNames.names(leaf, host)) {
            return Optional.of(new FailedDial(
                    what + HostNames.lacks(leaf, host), "Use a host that it names, or have it issued again"));
        }
        Instant start = leaf.getNotBefore().toInstant();
        Instant end = leaf.getNotAfter().toInstant();
        if (now.isBefore(start) || now.isAfter(end.plus(own.timeShift()))) {
            return Optional.of(new FailedDial(
                    what + "is valid only from " + start + " to " + end,
                    "Have it renewed or, if that time includes today, set this machine's clock"));
        }
        return Optional.empty();
    }

    private static boolean isSignedBy(X509Certificate certificate, X509Certificate authority) {
        try {
            certificate.verify(authority.getPublicKey());
            return true;
        } catch (GeneralSecurityException e) {
            return false;
        }
    }
}
