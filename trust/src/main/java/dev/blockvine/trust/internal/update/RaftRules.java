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
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.msp.MSPConfig;
import org.hyperledger.fabric.protos.orderer.etcdraft.ConfigMetadata;
import org.hyperledger.fabric.protos.orderer.etcdraft.Consenter;
import org.hyperledger.fabric.protos.orderer.etcdraft.Options;

/** The checks that Fabric's orderer makes on a Raft channel's options and consenters when it judges an update. */
public final class RaftRules {
    private RaftRules() {}

    /** Makes the checks that need no clock, on which all orderers therefore agree. */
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
     * Checks that each consenter's TLS certificates have a chain to a TLS root of an orderer
     * organisation. A certificate that is already listed, and already fails this check, may stay,
     * so that such certificates can be replaced one at a time. As in Fabric, a consenter that gets
     * a new client certificate cannot keep an expired server certificate. The verdict depends on
     * the time.
     */
    static void checkCertificates(ChannelConfig current, ChannelConfig next, Instant now) throws InvalidDataException {
        if (!RaftConfig.isTypeOf(next) || next.trust().rules() != RuleSet.FABRIC) {
            return;
        }
        ChainBuilder before = tlsAuthorities(current);
        ChainBuilder after = tlsAuthorities(next);
        Set<ByteString> listed = new HashSet<>();
        consenters(current).forEach(each -> listed.addAll(certificatesOf(each)));
        for (Consenter consenter : consenters(next)) {
            boolean isRenewed = !listed.contains(consenter.getClientTlsCert());
            for (ByteString pem : certificatesOf(consenter)) {
                Optional<String> fault = faultOf(pem, after, now);
                boolean mayStay = listed.contains(pem)
                        && faultOf(pem, before, now).isPresent()
                        && !(isRenewed && isOutOfDate(pem, now));
                if (fault.isPresent() && !mayStay) {
                    throw new InvalidDataException(describe(consenter, fault.get()));
                }
            }
        }
    }

    /**
     * Returns a sentence for each Raft consenter with a listed TLS certificate that Fabric's rules
     * refuse. A certificate that has expired or is not yet valid is not reported, because its
     * holder may have renewed it for the same key.
     */
    public static List<String> refusedCertificates(ChannelConfig config, Instant now) {
        if (!RaftConfig.isTypeOf(config)) {
            return List.of();
        }
        try {
            ChainBuilder authorities = tlsAuthorities(config);
            return consenters(config).stream()
                    .flatMap(consenter -> certificatesOf(consenter).stream()
                            .filter(pem -> !isOutOfDate(pem, now))
                            .flatMap(pem -> faultOf(pem, authorities, now).stream())
                            .limit(1)
                            .map(fault -> describe(consenter, fault)))
                    .toList();
        } catch (InvalidDataException e) {
            return List.of(e.reason());
        }
    }

    private static String describe(Consenter consenter, String fault) {
        return "the Raft consenter " + Text.safe(consenter.getHost()) + ":" + consenter.getPort()
                + " needs valid TLS certificates from a TLS CA of an orderer organisation: " + fault;
    }

    private static List<ByteString> certificatesOf(Consenter consenter) {
        return List.of(consenter.getClientTlsCert(), consenter.getServerTlsCert());
    }

    private static Optional<String> faultOf(ByteString pem, ChainBuilder authorities, Instant now) {
        try {
            authorities.chains(Certificate.inPem(pem), now, Purpose.CLIENT_AUTH, Purpose.SERVER_AUTH);
            return Optional.empty();
        } catch (InvalidDataException e) {
            return Optional.of(e.reason());
        }
    }

    private static boolean isOutOfDate(ByteString pem, Instant now) {
        try {
            Certificate certificate = Certificate.inPem(pem);
            return now.isBefore(certificate.notBefore()) || now.isAfter(certificate.notAfter());
        } catch (InvalidDataException hasNoDates) {
            return false;
        }
    }

    private static ChainBuilder tlsAuthorities(ChannelConfig config) {
        List<Certificate> roots = new ArrayList<>();
        List<Certificate> intermediates = new ArrayList<>();
        for (ConfigGroup org : ConfigKeys.group(config.message().getChannelGroup(), ConfigKeys.ORDERER)
                .getGroupsMap()
                .values()) {
            try {
                MSPConfig value = ConfigKeys.value(org, ConfigKeys.MSP, MSPConfig.parser());
                if (value.getType() == 0) {
                    FabricMSPConfig msp = Wire.parse(FabricMSPConfig.parser(), value.getConfig(), "the MSP");
                    roots.addAll(Certificate.inEach(msp.getTlsRootCertsList()));
                    intermediates.addAll(Certificate.inEach(msp.getTlsIntermediateCertsList()));
                }
            } catch (InvalidDataException unusable) {
                // The configuration already reports this MSP as a fault. Authorities that do not parse vouch for
                // nobody.
            }
        }
        return new ChainBuilder(roots, intermediates);
    }

    /** Returns the consenters' client certificates. Fabric tells consenters apart by the exact text of these. */
    private static Set<ByteString> clientCertificates(ChannelConfig config) throws InvalidDataException {
        return consenters(config).stream().map(Consenter::getClientTlsCert).collect(Collectors.toSet());
    }

    private static List<Consenter> consenters(ChannelConfig config) throws InvalidDataException {
        return RaftConfig.metadataOf(config.ordering().consensus()).getConsentersList();
    }
}
