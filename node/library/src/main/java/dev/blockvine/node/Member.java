package dev.blockvine.node;

import java.security.cert.X509Certificate;

/** A node whose identity has been verified. Immutable; two are equal if their IDs are. Only Blockvine implements this. */
public interface Member {
    /** Its PKI-ID, in hex. It changes with the certificate. */
    String id();

    /** Its organisation. */
    String mspId();

    /** The certificate that it signs with. */
    X509Certificate certificate();
}
