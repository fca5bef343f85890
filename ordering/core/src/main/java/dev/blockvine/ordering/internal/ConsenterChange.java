package dev.blockvine.ordering.internal;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.hyperledger.fabric.protos.common.Consenter;

/**
 * Describes how an update changes a channel's consenters, and how many must be up for ordering to
 * go on afterwards.
 * @param staying the consenters that keep their address and keys
 * @param arriving the consenters at an address that no consenter had before
 * @param listedIdentities the signing identity of each arriving consenter under BFT, by its
 * address; none under Raft
 * @param rekeyed the consenters that keep their address but get a new public key. The node at such
 * an address still has the old private key, so it cannot vote until its key files are replaced
 * @param needed how many consenters must be able to vote, or zero if the update is accepted without
 * checking which consenters are up
 */
record ConsenterChange(
        List<Endpoint> staying,
        List<OrderingConfig.Address> arriving,
        Map<Endpoint, ValidatedIdentity> listedIdentities,
        List<Endpoint> rekeyed,
        int needed) {
    /**
     * The largest number of consenters for which a quorum needs every one of them. With so few, no
     * consenter's key can be replaced without a pause in ordering.
     */
    private static final int MOST_WITHOUT_SPARE = 2;

    /** Compares the consenters of two configurations. Any thread may call this. */
    static ConsenterChange between(ChannelConfig current, ChannelConfig next, Instant now) throws InvalidDataException {
        List<ConsenterKeySet> before = ConsenterKeySet.allOf(current);
        List<ConsenterKeySet> after = ConsenterKeySet.allOf(next);
        Set<Endpoint> known = before.stream().map(ConsenterKeySet::address).collect(Collectors.toSet());
        List<X509Certificate> authorities = next.ordererOrgs().values().stream()
                .flatMap(msp -> msp.tlsAuthorities().stream())
                .toList();
        List<Endpoint> staying = new ArrayList<>();
        List<OrderingConfig.Address> arriving = new ArrayList<>();
        List<Endpoint> rekeyed = new ArrayList<>();
        for (ConsenterKeySet keySet : after) {
            if (before.contains(keySet)) {
                staying.add(keySet.address());
                continue;
            }
            checkOwnKeys(keySet, after);
            if (before.stream().noneMatch(keySet::hasKeysOf)) {
                checkUnexpired(keySet, next, now);
            }
            if (known.contains(keySet.address())) {
                rekeyed.add(keySet.address());
            } else {
                arriving.add(new OrderingConfig.Address(keySet.address(), authorities));
            }
        }
        boolean isUnchanged = staying.size() == before.size() && staying.size() == after.size();
        return new ConsenterChange(
                staying,
                arriving,
                newIdentities(known, next),
                rekeyed,
                isUnchanged ? 0 : needed(before, after, rekeyed.size(), next));
    }

    private static Map<Endpoint, ValidatedIdentity> newIdentities(Set<Endpoint> known, ChannelConfig next)
            throws InvalidDataException {
        Map<Endpoint, ValidatedIdentity> identities = new HashMap<>();
        for (Consenter consenter : next.ordering().consenters()) {
            Endpoint address = new Endpoint(consenter.getHost(), consenter.getPort());
            if (!known.contains(address)) {
                identities.put(address, next.validate(next.trust().identity(OrderingConfig.identityOf(consenter))));
            }
        }
        return identities;
    }

    private static int needed(
            List<ConsenterKeySet> before, List<ConsenterKeySet> after, int rekeyed, ChannelConfig next) {
        boolean isRaft = RaftConfig.isTypeOf(next);
        if (before.size() == 1 && after.size() == 1 && after.get(0).hasKeysOf(before.get(0))) {
            // The only consenter keeps its keys, so at most its address changes. It recognises
            // itself by its keys, and no other consenter has to reach it.
            return 0;
        }
        if (isRaft && before.size() == 1 && after.size() == 2 && after.containsAll(before)) {
            // Fabric lets a Raft channel grow from one consenter to two. The first goes on ordering
            // alone until Raft has brought the second up to date.
            return 0;
        }
        if (after.size() <= MOST_WITHOUT_SPARE && after.size() >= before.size()) {
            return after.size() - rekeyed;
        }
        return isRaft ? after.size() / 2 + 1 : next.ordering().quorum();
    }

    /**
     * Refuses a new BFT consenter whose certificate has expired, since it could not vote. Under Raft, the rules for
     * updates already refuse such a consenter.
     */
    private static void checkUnexpired(ConsenterKeySet keySet, ChannelConfig next, Instant now)
            throws InvalidDataException {
        for (Consenter consenter : next.ordering().consenters()) {
            if (new Endpoint(consenter.getHost(), consenter.getPort()).equals(keySet.address())) {
                Instant expiry = next.trust()
                        .identity(OrderingConfig.identityOf(consenter))
                        .expiry();
                if (now.isAfter(expiry)) {
                    throw new InvalidDataException("the certificate for the new key of the consenter "
                            + keySet.address() + " expired at " + expiry + ". List one that is valid now");
                }
            }
        }
    }

    private static void checkOwnKeys(ConsenterKeySet keySet, List<ConsenterKeySet> all) throws InvalidDataException {
        for (ConsenterKeySet other : all) {
            if (!other.equals(keySet) && !Collections.disjoint(other.keys(), keySet.keys())) {
                throw new InvalidDataException("the consenters " + other.address() + " and " + keySet.address()
                        + " would have the same key, and consenters are known by their keys. Give each its own");
            }
        }
    }

    /**
     * Returns how many consenters there are after the update.
     */
    int size() {
        return staying.size() + arriving.size() + rekeyed.size();
    }
}
