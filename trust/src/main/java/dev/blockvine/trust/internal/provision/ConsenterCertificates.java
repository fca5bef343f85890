package dev.blockvine.trust.internal.provision;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConsenterKeys;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.x509.Pem;
import java.util.ArrayList;
import java.util.List;
import org.hyperledger.fabric.protos.common.Consenter;
import org.hyperledger.fabric.protos.orderer.ConsensusType;
import org.hyperledger.fabric.protos.orderer.etcdraft.ConfigMetadata;

/**
 * New certificates for a consenter that keeps its address and ID. Each is in PEM, or is empty if the listed certificate
 * is to stay.
 *
 * @param identity the signing certificate, which only a BFT channel lists
 */
public record ConsenterCertificates(ByteString identity, ByteString serverTls, ByteString clientTls) {
    /**
     * Returns true if the consenter at an address is listed with different public keys for its TLS
     * client and its TLS server.
     */
    public static boolean hasOwnClientKey(ChannelConfig current, Endpoint address) throws InvalidDataException {
        if (RaftConfig.isTypeOf(current)) {
            return RaftConfig.of(current).members().stream()
                    .filter(consenter -> consenter.address().equals(address))
                    .anyMatch(consenter -> !ConsenterKeys.areSame(consenter.client(), consenter.server()));
        }
        return current.ordering().consenters().stream()
                .filter(each -> new Endpoint(each.getHost(), each.getPort()).equals(address))
                .anyMatch(each -> !keyIn(each.getClientTlsCert()).equals(keyIn(each.getServerTlsCert())));
    }

    /**
     * Returns the public key in a TLS certificate. A BFT channel may list any bytes as a
     * certificate, and bytes that do not parse are returned unchanged.
     */
    private static ByteString keyIn(ByteString pem) {
        try {
            return Pem.certificates(pem).stream()
                    .findFirst()
                    .map(ConsenterKeys::of)
                    .orElse(pem);
        } catch (InvalidDataException notACertificate) {
            return pem;
        }
    }

    /**
     * Changes the plan so that it lists these certificates for the consenter at an address. The
     * consenters are copied from {@code current}, so any earlier change to them in the plan is
     * lost.
     */
    public void listIn(ChannelPlan plan, ChannelConfig current, Endpoint address) throws InvalidDataException {
        if (RaftConfig.isTypeOf(current)) {
            listForRaft(plan, current.ordering().consensus(), address);
            return;
        }
        List<Consenter> consenters = new ArrayList<>(current.ordering().consenters());
        int index = indexOf(
                address,
                consenters.stream()
                        .map(each -> new Endpoint(each.getHost(), each.getPort()))
                        .toList());
        Consenter listed = consenters.get(index);
        consenters.set(
                index,
                listed.toBuilder()
                        .setIdentity(orElse(identity, listed.getIdentity()))
                        .setServerTlsCert(orElse(serverTls, listed.getServerTlsCert()))
                        .setClientTlsCert(orElse(clientTls, listed.getClientTlsCert()))
                        .build());
        plan.setConsenters(consenters);
    }

    private void listForRaft(ChannelPlan plan, ConsensusType consensus, Endpoint address) throws InvalidDataException {
        ConfigMetadata.Builder metadata = RaftConfig.metadataOf(consensus).toBuilder();
        var listed = metadata.getConsentersBuilder(indexOf(
                address,
                metadata.getConsentersList().stream()
                        .map(each -> new Endpoint(each.getHost(), each.getPort()))
                        .toList()));
        listed.setServerTlsCert(orElse(serverTls, listed.getServerTlsCert()))
                .setClientTlsCert(orElse(clientTls, listed.getClientTlsCert()));
        plan.setConsensus(consensus.toBuilder()
                .setMetadata(metadata.build().toByteString())
                .build());
    }

    private static int indexOf(Endpoint address, List<Endpoint> addresses) throws InvalidDataException {
        if (!addresses.contains(address)) {
            throw new InvalidDataException("the channel has no consenter at " + address + ", only at " + addresses);
        }
        return addresses.indexOf(address);
    }

    private static ByteString orElse(ByteString given, ByteString listed) {
        return given.isEmpty() ? listed : given;
    }
}
