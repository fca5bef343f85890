package dev.blockvine.trust.internal.update;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.RaftConfig;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.OrdererAddresses;
import org.hyperledger.fabric.protos.msp.MSPConfig;
import org.hyperledger.fabric.protos.orderer.etcdraft.ConfigMetadata;

/**
 * Checks a channel's addresses under the first release's rules ({@link RuleSet#VERSION_1}). That
 * release accepted fewer ways of writing an address than {@link Endpoint} does now.
 */
final class Version1Addresses {
    private static final Pattern FORM = Pattern.compile("(?:\\[[0-9A-Za-z:.%]{2,64}]|[A-Za-z0-9._-]{1,253}):\\d{1,5}");

    private Version1Addresses() {}

    static void check(ChannelConfig current, ChannelConfig next) throws InvalidDataException {
        ConfigGroup root = next.message().getChannelGroup();
        List<String> endpoints =
                new ArrayList<>(ConfigKeys.value(root, ConfigKeys.ORDERER_ADDRESSES, OrdererAddresses.parser())
                        .getAddressesList());
        for (ConfigGroup org :
                ConfigKeys.group(root, ConfigKeys.ORDERER).getGroupsMap().values()) {
            if (ConfigKeys.value(org, ConfigKeys.MSP, MSPConfig.parser()).getType() == 0) {
                endpoints.addAll(ConfigKeys.value(org, ConfigKeys.ENDPOINTS, OrdererAddresses.parser())
                        .getAddressesList());
            }
        }
        List<String> consenters = new ArrayList<>();
        next.ordering().consenters().forEach(each -> consenters.add(join(each.getHost(), each.getPort())));
        if (RaftConfig.isTypeOf(next)) {
            for (ChannelConfig config : List.of(current, next)) {
                Wire.parseAsJava(
                                ConfigMetadata.parser(),
                                config.ordering().consensus().getMetadata(),
                                "the Raft metadata")
                        .getConsentersList()
                        .forEach(each -> consenters.add(join(each.getHost(), each.getPort())));
            }
        }
        if (endpoints.stream().noneMatch(Version1Addresses::isRead)
                || !consenters.stream().allMatch(Version1Addresses::isRead)) {
            throw new InvalidDataException("an orderer endpoint, and each consenter, needs a plain host and port");
        }
    }

    private static String join(String host, int port) {
        return (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
    }

    private static boolean isRead(String address) {
        return FORM.matcher(address).matches() && Endpoint.parse(address).isPresent();
    }
}
