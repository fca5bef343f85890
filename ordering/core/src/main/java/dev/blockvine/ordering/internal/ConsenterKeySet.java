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
 * What a node must have in order to vote as a consenter. A certificate that is renewed for the same key leaves its seat as it is.
 *
 * @param keys under Raft the keys of its two TLS certificates, and under BFT its signing key
 */
record ConsenterKeySet(Endpoint address, List<ByteString> keys) {
    /** None on a solo or Kafka channel. */
    static List<ConsenterKeySet> allOf(ChannelConfig config) throws InvalidDataException {
        if (RaftConfig.isTypeOf(config)) {
            return RaftConfig.of(config).members().stream()
                    .map(member -> new ConsenterKeySet(
                            member.address(),
                            List.of(ConsenterKeys.of(member.server()), ConsenterKeys.of(member.client()))))
                    .toList();
        }
        List<ConsenterKeySet> seats = new ArrayList<>();
        for (Consenter consenter : config.ordering().consenters()) {
            seats.add(new ConsenterKeySet(
                    new Endpoint(consenter.getHost(), consenter.getPort()),
                    List.of(ConsenterKeys.of(config.trust()
                            .identity(OrderingConfig.identityOf(consenter))
                            .certificate()))));
        }
        return seats;
    }

    boolean hasKeysOf(ConsenterKeySet other) {
        return keys.equals(other.keys);
    }
}
