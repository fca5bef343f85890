package dev.blockvine.trust.internal.update;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.msp.RuleSet;
import dev.blockvine.trust.internal.x509.Certificate;
import dev.blockvine.trust.internal.x509.ChainBuilder;
import dev.blockvine.trust.internal.x509.Purpose;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.msp.MSPConfig;
import org.hyperledger.fabric.protos.orderer.etcdraft.ConfigMetadata;
import org.hyperledger.fabric.protos.orderer.etcdraft.Consenter;
import org.hyperledger.fabric.protos.orderer.etcdraft.Options;

/** What Fabric's orderer demands of a Raft channel's options and consenters when it judges an update. */
public final class RaftRules {
    private RaftRules() {}

    /** The checks that need no clock, and that every orderer therefore makes alike. */
    static void checkChange(ChannelConfig current, ChannelConfig next) throws InvalidDataException {
        ConfigMetadata metadata = Wire.parseStrictly(
                ConfigMetadata.parser(), next.ordering().consensus().getMetadata(), "the Raft metadata");
        Options options = metadata.getOptions();
        if (options.getHeartbeatTick() == 0
                || options.getMaxInflightBlocks() == 0
                || Integer.compareUnsigned(options.getElectionTick(), options.getHeartbeatTick()) <= 0) {
            throw new InvalidDataException(
                    "Raft's HeartbeatTick and MaxInflightBlocks must be above 0, and its ElectionTick above HeartbeatTick");
        }
        Set<ByteString> before = clientCertificates(current);
        Set<ByteString> after = clientCertificates(next);
        if (after.stream().filter(pem -> !before.contains(pem)).count() > 1
                || before.stream().filter(pem -> !after.contains(pem)).count() > 1) {
            throw new InvalidDataException("an update may add, remove or renew only one Raft consenter");
        }
    }

    /**
     * Checks that each consenter's TLS certificates have a chain to a TLS root of the orderers. One that was listed
     * before may have expired, so that expired certificates can be replaced one at a time. Only the orderer that a client
     * sends the update to makes this check, as it depends on the time.
     */
    public static void checkCertificates(ChannelConfig current, ChannelConfig next, Instant now)
            throws InvalidDataException {
        if (!next.ordering().consensus().getType().equals(RaftConfig.TYPE)
                || next.trust().rules() != RuleSet.FABRIC) {
            return;
        }
        ChainBuilder authorities = tlsAuthorities(next);
        Set<ByteString> listed = new HashSet<>();
        consenters(current).forEach(each -> listed.addAll(List.of(each.getClientTlsCert(), each.getServerTlsCert())));
        for (Consenter consenter : consenters(next)) {
            try {
                for (ByteString pem : List.of(consenter.getClientTlsCert(), consenter.getServerTlsCert())) {
                    Certificate certificate = Certificate.inPem(pem);
                    boolean isCurrent = !now.isBefore(certificate.notBefore()) && !now.isAfter(certificate.notAfter());
                    if (isCurrent || !listed.contains(pem) || !listed.contains(consenter.getClientTlsCert())) {
                        authorities.chains(certificate, now, Purpose.CLIENT_AUTH, Purpose.SERVER_AUTH);
                    }
                }
            } catch (InvalidDataException e) {
                throw new InvalidDataException("the Raft consenter " + Text.safe(consenter.getHost()) + ":"
                        + consenter.getPort()
                        + " needs valid TLS certificates from a TLS CA of an orderer organisation: " + e.reason());
            }
        }
    }

    private static ChainBuilder tlsAuthorities(ChannelConfig config) throws InvalidDataException {
        List<Certificate> roots = new ArrayList<>();
        List<Certificate> intermediates = new ArrayList<>();
        for (ConfigGroup org : ConfigKeys.group(config.message().getChannelGroup(), ConfigKeys.ORDERER)
                .getGroupsMap()
                .values()) {
            MSPConfig value = ConfigKeys.value(org, ConfigKeys.MSP, MSPConfig.parser());
            if (value.getType() == 0) {
                FabricMSPConfig msp = Wire.parse(FabricMSPConfig.parser(), value.getConfig(), "the MSP");
                roots.addAll(Certificate.inEach(msp.getTlsRootCertsList()));
                intermediates.addAll(Certificate.inEach(msp.getTlsIntermediateCertsList()));
            }
        }
        return new ChainBuilder(roots, intermediates);
    }

    /** Fabric tells a channel's consenters apart by the very text of their client certificates. */
    private static Set<ByteString> clientCertificates(ChannelConfig config) throws InvalidDataException {
        return consenters(config).stream().map(Consenter::getClientTlsCert).collect(Collectors.toSet());
    }

    private static List<Consenter> consenters(ChannelConfig config) throws InvalidDataException {
        return RaftConfig.metadataOf(config.ordering().consensus()).getConsentersList();
    }
}
