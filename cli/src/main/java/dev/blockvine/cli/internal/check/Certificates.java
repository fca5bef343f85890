package dev.blockvine.cli.internal.check;

import dev.blockvine.cli.internal.check.Findings.Severity;
import dev.blockvine.node.common.internal.settings.NodeFile;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;

/** Checks that certificates are valid now, and warns of those that expire soon. */
final class Certificates {

    private Certificates() {}

    /** @param severity the severity with which to report a certificate that is not valid now */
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

    /**
     * Checks a TLS certificate's dates. A certificate that expired no more than {@code timeShift} ago gives only a
     * warning, because TLS handshakes still accept it for that long.
     */
    static void checkTlsDates(
            X509Certificate certificate, String setting, Duration timeShift, Instant now, Findings to) {
        Instant end = certificate.getNotAfter().toInstant();
        if (now.isAfter(end) && !now.isAfter(end.plus(timeShift))) {
            to.warn(
                    setting,
                    "The certificate of " + certificate.getSubjectX500Principal() + " expired at " + end
                            + ", and only nodes with this one's TLSHandshakeTimeShift accept it, until "
                            + end.plus(timeShift),
                    "Renew it, and then remove the time shift");
        } else {
            checkDates(certificate, setting, Severity.ERROR, now, to);
        }
    }
}
