package dev.blockvine.ordering.internal;

import dev.blockvine.ordering.ConsensusProvider;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.update.ConfigRules;
import java.util.List;
import java.util.ServiceLoader;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The consensus engines that a node has. There are two kinds: engines that implement {@link ConsensusProvider}, and
 * engines that cut blocks from a shared log.
 */
public record Engines(List<ConsensusProvider> providers, List<LogProvider> logs) {
    /** One engine. Exactly one of {@code provider} and {@code log} is set. */
    public record Engine(
            String type,
            @Nullable ConsensusProvider provider,
            @Nullable LogProvider log) {}

    /** Returns the engines that are on the class path. */
    public static Engines installed() {
        return new Engines(load(ConsensusProvider.class), load(LogProvider.class));
    }

    private static <T> List<T> load(Class<T> service) {
        return ServiceLoader.load(service, Engines.class.getClassLoader()).stream()
                .map(ServiceLoader.Provider::get)
                .toList();
    }

    public List<String> types() {
        return all().map(Engine::type).sorted().toList();
    }

    /**
     * Returns the engine for a channel, after checking that the channel lists its consenters in the
     * way that this engine needs.
     */
    public Engine forChannel(ChannelConfig config) throws InvalidDataException {
        String type = config.ordering().consensus().getType();
        Engine engine = all().filter(candidate -> candidate.type.equals(type))
                .findFirst()
                .orElseThrow(() -> new InvalidDataException(
                        "its consensus type is \"" + type + "\", and this orderer has the engines " + types()));
        if (config.ordering().consenters().isEmpty() != (engine.log != null || type.equals(SoloProvider.TYPE))) {
            throw new InvalidDataException(
                    "a solo, Raft or Kafka channel has no consenter mapping, and every other type needs one");
        }
        try {
            ConfigRules.checkConsenters(config);
        } catch (InvalidDataException refused) {
            // A ledger that the first release wrote may list a consenter that Fabric's rules
            // reject. Accept it under the first release's rules, so that the other consenters can
            // go on ordering and replace it.
            ConfigRules.checkConsenters(config.underVersion1().orElseThrow(() -> refused));
        }
        return engine;
    }

    private Stream<Engine> all() {
        return Stream.concat(
                providers.stream().map(provider -> new Engine(provider.type(), provider, null)),
                logs.stream().map(log -> new Engine(log.type(), null, log)));
    }
}
