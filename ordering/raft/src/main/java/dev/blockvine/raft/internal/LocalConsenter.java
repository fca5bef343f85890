package dev.blockvine.raft.internal;

import dev.blockvine.trust.internal.RaftConfig;
import java.security.cert.X509Certificate;
import java.util.Optional;

/**
 * Which consenter this node is. The others call it only if it serves with the listed key, and take its calls only if it dials with
 * the listed one, so it needs both.
 *
 * @param mismatch for an operator, if only one of its keys is listed
 */
record LocalConsenter(Optional<RaftConfig.Member> member, Optional<String> mismatch) {
    static final LocalConsenter NONE = new LocalConsenter(Optional.empty(), Optional.empty());

    static LocalConsenter among(RaftMembership consenters, X509Certificate server, X509Certificate client) {
        Optional<RaftConfig.Member> serving = consenters.serving(server);
        Optional<RaftConfig.Member> calling = consenters.calling(client);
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
        // The only consenter dials nobody.
        return why.isPresent() && consenters.now().members().size() == 1
                ? new LocalConsenter(
                        serving, why.map(cause -> "this orderer could not call a second consenter, as " + cause))
                : new LocalConsenter(Optional.empty(), why.map(cause -> "this orderer only follows, as " + cause));
    }

    private static String explain(RaftConfig.Member listed, String side, String option) {
        return ("the channel lists the consenter %s with another TLS %s key than this node has. Give it the listed key,"
                        + " or list its own with blockvine channel update-consenter %s")
                .formatted(listed.address(), side, option);
    }
}
