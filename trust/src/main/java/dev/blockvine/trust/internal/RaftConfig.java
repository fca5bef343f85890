package dev.blockvine.trust.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.crypto.Pem;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.hyperledger.fabric.protos.orderer.ConsensusType;
import org.hyperledger.fabric.protos.orderer.etcdraft.ConfigMetadata;
import org.hyperledger.fabric.protos.orderer.etcdraft.Consenter;
import org.hyperledger.fabric.protos.orderer.etcdraft.Options;

/**
 * The consensus metadata of a channel of type {@code etcdraft}.
 *
 * @param electionTimeout how long a leader may be silent
 * @param snapshotBytes the log is compacted each time it has grown by this much
 */
public record RaftConfig(List<Member> members, Duration electionTimeout, long snapshotBytes) {
    public static final String TYPE = "etcdraft";

    private static final long DEFAULT_SNAPSHOT_BYTES = 16 << 20;
    private static final Duration SHORTEST_TIMEOUT = ofMillis(100);
    private static final Duration LONGEST_TIMEOUT = ofMinutes(10);

    /** A consenter, which others know by the SHA-256 of its TLS certificates. */
    public record Member(Endpoint address, X509Certificate client, X509Certificate server) {
        public ByteString clientHash() {
            return Hashes.sha256(Pem.der(client));
        }

        public ByteString serverHash() {
            return Hashes.sha256(Pem.der(server));
        }
    }

    public static RaftConfig of(ChannelConfig config) throws InvalidDataException {
        ConfigMetadata metadata = metadataOf(config.ordering().consensus());
        List<Member> members = new ArrayList<>();
        Set<Object> seen = new HashSet<>();
        for (Consenter consenter : metadata.getConsentersList()) {
            Endpoint address = Endpoint.of(consenter.getHost(), consenter.getPort())
                    .orElseThrow(() -> new InvalidDataException("a Raft consenter has no valid host and port"));
            Member member = new Member(
                    address,
                    certificate(consenter.getClientTlsCert(), address),
                    certificate(consenter.getServerTlsCert(), address));
            if (!seen.add(address)
                    || !seen.add(member.serverHash())
                    || (!member.client.equals(member.server) && !seen.add(member.clientHash()))) {
                throw new InvalidDataException(
                        "the Raft consenter " + address + " needs an address and TLS certificates that no other has");
            }
            members.add(member);
        }
        Options options = metadata.getOptions();
        Duration timeout = Durations.parse(options.getTickInterval())
                .filter(tick -> tick.compareTo(LONGEST_TIMEOUT) <= 0)
                .map(tick -> tick.multipliedBy(Integer.toUnsignedLong(options.getElectionTick())))
                .filter(total -> total.compareTo(SHORTEST_TIMEOUT) >= 0 && total.compareTo(LONGEST_TIMEOUT) <= 0)
                .orElseThrow(() -> new InvalidDataException(
                        "Raft's TickInterval times its ElectionTick must be from 100ms to 10m"));
        long snapshotBytes = Integer.toUnsignedLong(options.getSnapshotIntervalSize());
        return new RaftConfig(
                List.copyOf(members), timeout, snapshotBytes == 0 ? DEFAULT_SNAPSHOT_BYTES : snapshotBytes);
    }

    public static ConfigMetadata metadataOf(ConsensusType consensus) throws InvalidDataException {
        return Wire.parse(ConfigMetadata.parser(), consensus.getMetadata(), "the Raft metadata");
    }

    private static X509Certificate certificate(ByteString pem, Endpoint of) throws InvalidDataException {
        List<Pem.Section> sections = Pem.sections(pem);
        if (sections.isEmpty()) {
            throw new InvalidDataException("a TLS certificate of the Raft consenter " + of + " is not in PEM form");
        }
        return Pem.certificate(sections.get(0).der());
    }

    public Set<Endpoint> addresses() {
        return members.stream().map(Member::address).collect(Collectors.toCollection(LinkedHashSet::new));
    }
}
