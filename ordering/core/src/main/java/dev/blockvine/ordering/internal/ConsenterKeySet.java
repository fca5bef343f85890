package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConsenterKeys;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.RaftConfig;
import java.util.ArrayList;
import java.util.List;
import org.hyperledger.fabric.protos.common.Consenter;

/**
 * The address and public keys that a node must have in order to vote as a consenter. Renewing a
 * certificate for the same key does not change the key set.
 * @param keys the public keys of the consenter's two TLS certificates under Raft, or of its signing
 * certificate under BFT
 */
record ConsenterKeySet(Endpoint address, List<ByteString> keys) {
    /** Returns the key set of each consenter. A solo or Kafka channel has none. */
    static List<ConsenterKeySet> allOf(ChannelConfig config) throws InvalidDataException {
        if (RaftConfig.isTypeOf(config)) {
            return RaftConfig.of(config).members().stream()
                    .map(raftConsenter -> new ConsenterKeySet(
                            raftConsenter.address(),
                            List.of(
                                    ConsenterKeys.of(raftConsenter.server()),
                                    ConsenterKeys.of(raftConsenter.client()))))
                    .toList();
        }
        List<ConsenterKeySet> keySets = new ArrayList<>();
        for (Consenter consenter : config.ordering().consenters()) {
            keySets.add(new ConsenterKeySet(
                    new Endpoint(consenter.getHost(), consenter.getPort()),
                    List.of(ConsenterKeys.of(config.trust()
                            .identity(OrderingConfig.identityOf(consenter))
                            .certificate()))));
        }
        return keySets;
    }

    boolean hasKeysOf(ConsenterKeySet other) {
        return keys.equals(other.keys);
    }
}
