package dev.blockvine.trust.internal.x509;

import java.util.Set;

/** The extended key usages that a chain can be built for. */
public enum Purpose {
    /**
     * Server authentication is Go's default, so Fabric requires it even of a signing identity. Each
     * certificate in the identity's chain must allow it, or list no extended key usages at all.
     */
    SERVER_AUTH("1.3.6.1.5.5.7.3.1"),
    CLIENT_AUTH("1.3.6.1.5.5.7.3.2");

    private static final String ANY = "2.5.29.37.0";

    private final String oid;

    Purpose(String oid) {
        this.oid = oid;
    }

    boolean isAllowedBy(Certificate certificate) {
        Set<String> listed = certificate.extensions().purposes;
        return listed.isEmpty() || listed.contains(ANY) || listed.contains(oid);
    }
}
