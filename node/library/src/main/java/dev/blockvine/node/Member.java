package dev.blockvine.node;

import java.security.cert.X509Certificate;

/**
 * A peer whose identity has been verified. This API calls the peers on a channel its members. Immutable; two members
 * are equal if their IDs are. Only Blockvine implements this.
 */
public interface Member {
    /**
     * Returns the node's PKI-ID in hex. That is the hash of its MSP ID and its certificate, so it changes when the
     * certificate does.
     */
    String id();

    /** Returns the MSP ID of the node's organisation. */
    String mspId();

    /** Returns the certificate that the node signs with. */
    X509Certificate certificate();
}
