package dev.blockvine.trust.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.x509.Pem;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.hyperledger.fabric.protos.orderer.ConsensusType;
import org.hyperledger.fabric.protos.orderer.etcdraft.ConfigMetadata;
import org.hyperledger.fabric.protos.orderer.etcdraft.Consenter;
import org.hyperledger.fabric.protos.orderer.etcdraft.Options;

/**
 * The consensus metadata of a channel of type {@code etcdraft}.
 * @param members the consenters
 * @param electionTimeout how long a leader may be silent before an election starts
 * @param snapshotBytes the number of bytes by which the log grows before it is compacted
 */
public record RaftConfig(List<RaftConsenter> members, Duration electionTimeout, long snapshotBytes) {
    public static final String TYPE = "etcdraft";

    private static final long DEFAULT_SNAPSHOT_BYTES = 16 << 20;
    private static final Duration SHORTEST_TIMEOUT = ofMillis(100);
    private static final Duration LONGEST_TIMEOUT = ofMinutes(10);

    /**
     * A Raft consenter. The other consenters recognise it by the public keys of its TLS
     * certificates.
     */
    public record RaftConsenter(Endpoint address, X509Certificate client, X509Certificate server) {
        /** Returns true if the entries are equal, apart from certificates that were renewed for the same keys. */
        public boolean isSameAs(RaftConsenter other) {
            return address.equals(other.address)
                    && ConsenterKeys.areSame(client, other.client)
                    && ConsenterKeys.areSame(server, other.server);
        }
    }

    /**
     * Returns the consenter that holds a certificate.
     *
     * @param side selects the certificate to compare: {@link RaftConsenter#client} or {@link RaftConsenter#server}
     */
    public static Optional<RaftConsenter> holderOf(
            X509Certificate shown, Function<RaftConsenter, X509Certificate> side, List<RaftConsenter> consenters) {
        return ConsenterKeys.find(
                consenters,
                consenter -> Pem.der(side.apply(consenter)).equals(Pem.der(shown)),
                consenter -> ConsenterKeys.areSame(side.apply(consenter), shown));
    }

    public static boolean isTypeOf(ChannelConfig config) {
        return config.ordering().consensus().getType().equals(TYPE);
    }

    public static RaftConfig of(ChannelConfig config) throws InvalidDataException {
        ConfigMetadata metadata = metadataOf(config.ordering().consensus());
        List<RaftConsenter> consenters = new ArrayList<>();
        Set<Object> seen = new HashSet<>();
        for (Consenter listed : metadata.getConsentersList()) {
            Endpoint address = Endpoint.of(listed.getHost(), listed.getPort())
                    .orElseThrow(() -> new InvalidDataException("a Raft consenter has no valid host and port"));
            RaftConsenter consenter = new RaftConsenter(
                    address,
                    certificate(listed.getClientTlsCert(), address),
                    certificate(listed.getServerTlsCert(), address));
            if (!seen.add(address)
                    || !seen.add(Pem.der(consenter.server))
                    || (!consenter.client.equals(consenter.server) && !seen.add(Pem.der(consenter.client)))) {
                throw new InvalidDataException(
                        "the Raft consenter " + address + " needs an address and TLS certificates that no other has");
            }
            consenters.add(consenter);
        }
        Options options = metadata.getOptions();
        String interval = options.getTickInterval();
        // Try the first release's parser before the one that follows Go. The two can round
        // differently, and orderers of all releases must get the same value.
        Duration tickInterval = Durations.parse(interval)
                .or(() -> Durations.parseAsGo(interval))
                .orElseThrow(() -> new InvalidDataException(
                        "Raft's TickInterval, \"" + Text.safe(interval) + "\", is no positive duration"));
        Duration timeout = Optional.of(tickInterval)
                .filter(tick -> tick.compareTo(LONGEST_TIMEOUT) <= 0)
                .map(tick -> tick.multipliedBy(Integer.toUnsignedLong(options.getElectionTick())))
                .filter(total -> total.compareTo(SHORTEST_TIMEOUT) >= 0 && total.compareTo(LONGEST_TIMEOUT) <= 0)
                .orElseThrow(() -> new InvalidDataException(
                        "Raft's TickInterval times its ElectionTick must be from 100ms to 10m"));
        long snapshotBytes = Integer.toUnsignedLong(options.getSnapshotIntervalSize());
        return new RaftConfig(
                List.copyOf(consenters), timeout, snapshotBytes == 0 ? DEFAULT_SNAPSHOT_BYTES : snapshotBytes);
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
        return members.stream().map(RaftConsenter::address).collect(Collectors.toCollection(LinkedHashSet::new));
    }
}
