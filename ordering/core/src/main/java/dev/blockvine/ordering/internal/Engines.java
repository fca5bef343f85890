package dev.blockvine.ordering.internal;

import dev.blockvine.ordering.ConsensusProvider;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.update.ConfigRules;
import java.util.Comparator;
import java.util.List;
import java.util.ServiceLoader;

/** The consensus engines that a node has, by type. */
public record Engines(List<ConsensusProvider> providers) {

    /** Those on the class path. */
    public static Engines installed() {
        return new Engines(ServiceLoader.load(ConsensusProvider.class, Engines.class.getClassLoader()).stream()
                .map(ServiceLoader.Provider::get)
                .sorted(Comparator.comparing(ConsensusProvider::type))
                .toList());
    }

    public List<String> types() {
        return providers.stream().map(ConsensusProvider::type).toList();
    }

    /** The engine for a channel, if the channel is fit for it. */
    public ConsensusProvider forChannel(ChannelConfig config) throws InvalidDataException {
        String type = config.ordering().consensus().getType();
        ConsensusProvider provider = providers.stream()
                .filter(candidate -> candidate.type().equals(type))
                .findFirst()
                .orElseThrow(() -> new InvalidDataException(
                        "its consensus type is \"" + type + "\", and this orderer has the engines " + types()));
        if (config.ordering().consenters().isEmpty() != type.equals(SoloProvider.TYPE)) {
            throw new InvalidDataException("a solo channel has no consenter mapping, and every other type needs one");
        }
        ConfigRules.checkConsenters(config);
        return provider;
    }
}
