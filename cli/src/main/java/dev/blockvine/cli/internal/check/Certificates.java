package dev.blockvine.cli.internal.check;

import dev.blockvine.cli.internal.check.Findings.Severity;
import dev.blockvine.node.internal.settings.NodeFile;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.security.cert.CertificateParsingException;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Collection;
import java.util.List;
import java.util.stream.Stream;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.util.IPAddress;

/** The dates and the host names of certificates. */
final class Certificates {

    private Certificates() {}

    /** @param severity that of a certificate which is not valid now */
    static void checkDates(X509Certificate certificate, String setting, Severity severity, Instant now, Findings to) {
        String what = "The certificate of " + certificate.getSubjectX500Principal();
        Instant start = certificate.getNotBefore().toInstant();
        Instant end = certificate.getNotAfter().toInstant();
        if (now.isAfter(end)) {
            to.add(severity, setting, what + " expired at " + end, "Renew it");
        } else if (now.isBefore(start)) {
            to.add(
                    severity,
                    setting,
                    what + " is valid only from " + start + ", and this machine's clock says "
                            + now.truncatedTo(ChronoUnit.SECONDS),
                    "Set the clock of this machine or of the CA, for instance with NTP");
        } else if (now.plus(NodeFile.EXPIRY_NOTICE).isAfter(end)) {
            to.warn(setting, what + " expires at " + end, "Renew it before then");
        }
    }

    /** As Fabric judges it: by the alternative names alone, where a star stands for one label. */
    static boolean names(X509Certificate certificate, String host) {
        if (IPAddress.isValid(host)) {
            return namesOf(certificate, GeneralName.iPAddress).anyMatch(name -> isSameAddress(name, host));
        }
        String name = host.replaceFirst("\\.$", "");
        String pattern = name.replaceFirst("^[^.]+\\.", "*.");
        return namesOf(certificate, GeneralName.dNSName)
                .anyMatch(listed -> listed.equalsIgnoreCase(name) || listed.equalsIgnoreCase(pattern));
    }

    /** Ends a sentence about a certificate that does not name {@code host}. */
    static String lacks(X509Certificate certificate, String host) {
        List<String> names = Stream.concat(
                        namesOf(certificate, GeneralName.dNSName), namesOf(certificate, GeneralName.iPAddress))
                .toList();
        return "does not name " + host
                + (names.isEmpty() ? ", or any other host" : ", only " + String.join(", ", names));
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

    private static boolean isSameAddress(String a, String b) {
        try {
            return IPAddress.isValid(a) && InetAddress.getByName(a).equals(InetAddress.getByName(b));
        } catch (UnknownHostException e) {
            return false;
        }
    }
}
