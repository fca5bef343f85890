package dev.blockvine.raft.internal;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.RaftConfig;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Who is in a channel's Raft group. One that the last config block has removed still takes part until Raft has agreed on that,
 * as its vote may be needed for it. Immutable.
 */
record RaftMembership(RaftConfig now, List<RaftConfig.Member> leaving, List<X509Certificate> authorities) {
    static RaftMembership of(ChannelConfig config, Optional<ChannelConfig> previous) {
        RaftConfig now = read(config);
        return new RaftMembership(
                now,
                previous.stream()
                        .flatMap(before -> read(before).members().stream())
                        .filter(member -> !now.addresses().contains(member.address()))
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

    Optional<RaftConfig.Member> at(String address) {
        return all().stream()
                .filter(member -> member.address().toString().equals(address))
                .findFirst();
    }

    /** The consenter that may show this certificate as a server. */
    Optional<RaftConfig.Member> serving(X509Certificate shown) {
        return RaftConfig.holderOf(shown, RaftConfig.Member::server, all());
    }

    /** The consenter that may show this certificate as a client. */
    Optional<RaftConfig.Member> calling(X509Certificate shown) {
        return RaftConfig.holderOf(shown, RaftConfig.Member::client, all());
    }

    boolean isStaying(RaftConfig.Member member) {
        return now.members().stream().anyMatch(member::isSameAs);
    }

    boolean isLeaving(RaftConfig.Member member) {
        return leaving.stream().anyMatch(member::isSameAs);
    }

    private List<RaftConfig.Member> all() {
        return Stream.concat(now.members().stream(), leaving.stream()).toList();
    }
}
