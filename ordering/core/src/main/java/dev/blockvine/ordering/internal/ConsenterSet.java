package dev.blockvine.ordering.internal;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.ConsenterKeys;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.Msp;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Predicate;
import org.hyperledger.fabric.protos.common.Consenter;

/** A channel's consenters under one configuration, and which of them this node is. Any thread may use it. */
final class ConsenterSet {
    private static final int SOLO_ID = 1;

    private final ChannelConfig config;
    private final SortedMap<Integer, Consenter> consenters = new TreeMap<>();
    private final OptionalInt self;

    ConsenterSet(ChannelConfig config, SigningIdentity signer) {
        this.config = config;
        config.ordering().consenters().forEach(consenter -> consenters.put(consenter.getId(), consenter));
        self = isSolo()
                ? (maySignAlone(signer) ? OptionalInt.of(SOLO_ID) : OptionalInt.empty())
                : holderOf(signer.identity()).map(OptionalInt::of).orElse(OptionalInt.empty());
    }

    /**
     * Returns the ID of the consenter that is listed with this node's certificate or, failing that,
     * with the same public key. A matching key is enough because a block names its signers by ID.
     * Peers therefore verify the signature against the listed certificate, whichever certificate
     * the node has now.
     */
    private Optional<Integer> holderOf(Identity own) {
        return ConsenterKeys.find(
                consenters.keySet(),
                id -> lists(id, own::isSameAs),
                id -> lists(id, listed -> ConsenterKeys.areSame(listed.certificate(), own.certificate())));
    }

    private boolean lists(int id, Predicate<Identity> test) {
        return validatedIdentity(id)
                .map(ValidatedIdentity::identity)
                .filter(test)
                .isPresent();
    }

    /** Returns this node's consenter ID, or empty if this node is not a consenter. */
    OptionalInt self() {
        return self;
    }

    boolean isSolo() {
        return consenters.isEmpty();
    }

    ChannelConfig config() {
        return config;
    }

    List<Integer> ids() {
        return isSolo() ? List.of(SOLO_ID) : List.copyOf(consenters.keySet());
    }

    /** Returns the IDs of the other consenters, or none if this node is not a consenter. */
    List<Integer> others() {
        return ids().stream()
                .filter(id -> self.isPresent() && id != self.getAsInt())
                .toList();
    }

    Optional<Consenter> consenter(int id) {
        return Optional.ofNullable(consenters.get(id));
    }

    Optional<Integer> idAt(Endpoint address) {
        return consenters.keySet().stream()
                .filter(id -> address(id).endpoint().equals(address))
                .findFirst();
    }

    Optional<ValidatedIdentity> validatedIdentity(int id) {
        Consenter consenter = consenters.get(id);
        try {
            return consenter == null
                    ? Optional.empty()
                    : Optional.of(config.validate(config.trust().identity(OrderingConfig.identityOf(consenter))));
        } catch (InvalidDataException cannotSign) {
            return Optional.empty();
        }
    }

    OrderingConfig.Address address(int id) {
        Consenter consenter = consenter(id).orElseThrow();
        Msp msp = config.ordererOrgs().get(consenter.getMspId());
        return new OrderingConfig.Address(
                new Endpoint(consenter.getHost(), consenter.getPort()), msp == null ? List.of() : msp.tlsAuthorities());
    }

    private boolean maySignAlone(SigningIdentity signer) {
        try {
            config.authorise(signer.identity(), ConfigKeys.BLOCK_VALIDATION);
            return true;
        } catch (InvalidDataException e) {
            return false;
        }
    }
}
