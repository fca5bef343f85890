package dev.blockvine.trust.internal;

import dev.blockvine.proto.internal.InvalidDataException;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigValue;
import org.hyperledger.fabric.protos.common.OrdererAddresses;

/**
 * Reads Fabric-X's orderer endpoints. Besides the address, each may give the ID of the party that
 * runs the orderer and the services that it offers, as in {@code id=1,deliver,host:7050}.
 */
final class FabricXEndpoints {
    private FabricXEndpoints() {}

    /**
     * Returns the channel group with only the orderer endpoints that serve Deliver, each written as {@code host:port}.
     */
    static ConfigGroup plain(ConfigGroup channel) throws InvalidDataException {
        ConfigGroup orderer = ConfigKeys.group(channel, ConfigKeys.ORDERER);
        ConfigGroup.Builder rewritten = orderer.toBuilder();
        for (Map.Entry<String, ConfigGroup> org : orderer.getGroupsMap().entrySet()) {
            OrdererAddresses.Builder plain = OrdererAddresses.newBuilder();
            ConfigKeys.value(org.getValue(), ConfigKeys.ENDPOINTS, OrdererAddresses.parser())
                    .getAddressesList()
                    .stream()
                    .map(text ->
                            Stream.of(text.split(",", -1)).map(String::strip).toList())
                    .filter(parts -> parts.contains("deliver") || !parts.contains("broadcast"))
                    .forEach(parts -> plain.addAddresses(addressIn(parts)));
            ConfigValue value = ConfigValue.newBuilder()
                    .setValue(plain.build().toByteString())
                    .build();
            rewritten.putGroups(
                    org.getKey(),
                    org.getValue().toBuilder()
                            .putValues(ConfigKeys.ENDPOINTS, value)
                            .build());
        }
        return channel.toBuilder()
                .putGroups(ConfigKeys.ORDERER, rewritten.build())
                .build();
    }

    private static String addressIn(List<String> parts) {
        String host = valueOf("host=", parts);
        return parts.stream()
                .filter(part -> part.contains(":") && !part.contains("="))
                .findFirst()
                .orElse((host.contains(":") ? "[" + host + "]" : host) + ":" + valueOf("port=", parts));
    }

    private static String valueOf(String key, List<String> parts) {
        return parts.stream()
                .filter(part -> part.startsWith(key))
                .map(part -> part.substring(key.length()).strip())
                .findFirst()
                .orElse("");
    }
}
