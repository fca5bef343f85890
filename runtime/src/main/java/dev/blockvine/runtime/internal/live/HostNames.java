package dev.blockvine.runtime.internal.live;

import io.grpc.netty.shaded.io.netty.util.NetUtil;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.security.cert.CertificateParsingException;
import java.security.cert.X509Certificate;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Matches hosts against the names in a certificate. Unlike the JDK's rules, these allow every name that Fabric can
 * dial.
 */
public final class HostNames {
    private static final int DNS_NAME = 2;
    private static final int IP_ADDRESS = 7;

    private HostNames() {}

    /**
     * Returns true if the certificate names the host. As in Fabric, only the subject alternative names count, and a wildcard ({@code *}) matches exactly one label of the host name.
     */
    public static boolean names(X509Certificate certificate, String host) {
        Optional<InetAddress> ip = literal(host);
        if (ip.isPresent()) {
            return namesOf(certificate, IP_ADDRESS).map(HostNames::literal).anyMatch(ip::equals);
        }
        String name = withoutFinalDot(host);
        String pattern = name.replaceFirst("^[^.]+\\.", "*.");
        return namesOf(certificate, DNS_NAME)
                .anyMatch(listed -> Stream.of(host, name, pattern).anyMatch(listed::equalsIgnoreCase));
    }

    /**
     * Returns the end of a sentence which says that the certificate does not name {@code host}, and lists the hosts
     * that it does name.
     */
    public static String lacks(X509Certificate certificate, String host) {
        List<String> names = Stream.concat(namesOf(certificate, DNS_NAME), namesOf(certificate, IP_ADDRESS))
                .toList();
        return "does not name " + host
                + (names.isEmpty() ? ", or any other host" : ", only " + String.join(", ", names));
    }

    /**
     * Parses {@code host} as an IP address, dropping any IPv6 zone. Returns empty for a host name,
     * as this looks nothing up.
     */
    static Optional<InetAddress> literal(String host) {
        byte[] bytes = NetUtil.createByteArrayFromIpAddressString(host);
        try {
            return bytes == null ? Optional.empty() : Optional.of(InetAddress.getByAddress(bytes));
        } catch (UnknownHostException ofAnotherLength) {
            return Optional.empty();
        }
    }

    static String withoutFinalDot(String host) {
        return host.replaceFirst("\\.+$", "");
    }

    private static Stream<String> namesOf(X509Certificate certificate, int type) {
        try {
            Collection<List<?>> names = certificate.getSubjectAlternativeNames();
            return Stream.ofNullable(names)
                    .flatMap(Collection::stream)
                    .filter(name -> name.get(0).equals(type))
                    .map(name -> String.valueOf(name.get(1)));
        } catch (CertificateParsingException e) {
            return Stream.empty();
        }
    }
}
