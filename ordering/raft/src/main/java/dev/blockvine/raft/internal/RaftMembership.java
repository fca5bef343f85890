package dev.blockvine.raft.internal;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.RaftConfig;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * The consenters in a channel's Raft group. A consenter that the last config block removed is
 * <em>leaving</em>. It still takes part until Raft has committed the removal, because committing
 * the removal may need its vote. Immutable.
 */
record RaftMembership(RaftConfig now, List<RaftConfig.RaftConsenter> leaving, List<X509Certificate> authorities) {
    static RaftMembership of(ChannelConfig config, Optional<ChannelConfig> previous) {
        RaftConfig now = read(config);
        return new RaftMembership(
                now,
                previous.stream()
                        .flatMap(before -> read(before).members().stream())
                        .filter(consenter -> !now.addresses().contains(consenter.address()))
                        .toList(),
                Stream.concat(Stream.of(config), previous.stream())
                        .flatMap(each -> each.ordererOrgs().values().stream())
                        .flatMap(msp -> msp.tlsAuthorities().stream())
                        .distinct()
                        .toList());
    }

    private static RaftConfig read(ChannelConfig config) {
        try {
            return RaftConfig.of(config);
        } catch (InvalidDataException e) {
            throw new IllegalStateException("Orderers sign no such configuration", e);
        }
    }

    Optional<RaftConfig.RaftConsenter> at(String address) {
        return all().stream()
                .filter(consenter -> consenter.address().toString().equals(address))
                .findFirst();
    }

    /**
     * Returns the consenter whose listed TLS server certificate has the same public key as {@code
     * shown}.
     */
    Optional<RaftConfig.RaftConsenter> serving(X509Certificate shown) {
        return RaftConfig.holderOf(shown, RaftConfig.RaftConsenter::server, all());
    }

    /**
     * Returns the consenter whose listed TLS client certificate has the same public key as {@code
     * shown}.
     */
    Optional<RaftConfig.RaftConsenter> calling(X509Certificate shown) {
        return RaftConfig.holderOf(shown, RaftConfig.RaftConsenter::client, all());
    }

    boolean isStaying(RaftConfig.RaftConsenter consenter) {
        return now.members().stream().anyMatch(consenter::isSameAs);
    }

    boolean isLeaving(RaftConfig.RaftConsenter consenter) {
        return leaving.stream().anyMatch(consenter::isSameAs);
    }

    private List<RaftConfig.RaftConsenter> all() {
        return Stream.concat(now.members().stream(), leaving.stream()).toList();
    }
}
