package dev.blockvine.raft.internal;

import dev.blockvine.trust.internal.RaftConfig;
import java.security.cert.X509Certificate;
import java.util.Optional;

/**
 * Says which consenter this node is, if any. The channel lists a TLS server certificate and a TLS
 * client certificate for each consenter. Other consenters call this node only if it has the key of
 * the first, and accept its calls only if it has the key of the second. So a consenter needs both
 * private keys, unless it is the only consenter.
 * @param mismatch a warning for the operator if only one of the node's two keys is listed
 */
record LocalConsenter(Optional<RaftConfig.RaftConsenter> consenter, Optional<String> mismatch) {
    static final LocalConsenter NONE = new LocalConsenter(Optional.empty(), Optional.empty());

    static LocalConsenter among(RaftMembership consenters, X509Certificate server, X509Certificate client) {
        Optional<RaftConfig.RaftConsenter> serving = consenters.serving(server);
        Optional<RaftConfig.RaftConsenter> calling = consenters.calling(client);
        if (serving.equals(calling)) {
            return new LocalConsenter(serving, Optional.empty());
        }
        if (serving.isEmpty()) {
            return new LocalConsenter(
                    serving,
                    calling.filter(consenters::isStaying)
                            .map(listed -> "this orderer only follows, as " + explain(listed, "server", "--tls-cert")));
        }
        Optional<String> why =
                serving.filter(consenters::isStaying).map(listed -> explain(listed, "client", "--client-tls-cert"));
        // A sole consenter dials nobody, so it can work without the listed client key.
        return why.isPresent() && consenters.now().members().size() == 1
                ? new LocalConsenter(
                        serving, why.map(cause -> "this orderer could not call a second consenter, as " + cause))
                : new LocalConsenter(Optional.empty(), why.map(cause -> "this orderer only follows, as " + cause));
    }

    private static String explain(RaftConfig.RaftConsenter listed, String side, String option) {
        return ("the channel lists the consenter %s with another TLS %s key than this node has. Give it the listed key,"
                        + " or list its own with blockvine channel update-consenter %s")
                .formatted(listed.address(), side, option);
    }
}
