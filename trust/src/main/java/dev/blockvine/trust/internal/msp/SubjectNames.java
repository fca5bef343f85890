package dev.blockvine.trust.internal.msp;

import java.security.cert.X509Certificate;
import java.util.Arrays;
import java.util.List;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.ASN1String;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x500.style.BCStyle;

/** Reads the organisational units and the common name from a certificate's subject. */
final class SubjectNames {
    private SubjectNames() {}

    static List<String> units(X509Certificate certificate) {
        return values(certificate, BCStyle.OU);
    }

    static String commonName(X509Certificate certificate) {
        return values(certificate, BCStyle.CN).stream().findFirst().orElse("a certificate without a name");
    }

    private static List<String> values(X509Certificate certificate, ASN1ObjectIdentifier type) {
        try {
            return Arrays.stream(X500Name.getInstance(
                                    certificate.getSubjectX500Principal().getEncoded())
                            .getRDNs())
                    .flatMap(part -> Arrays.stream(part.getTypesAndValues()))
                    .filter(entry -> entry.getType().equals(type) && entry.getValue() instanceof ASN1String)
                    .map(entry -> ((ASN1String) entry.getValue()).getString())
                    .toList();
        } catch (IllegalArgumentException | IllegalStateException malformed) {
            return List.of();
        }
    }
}
