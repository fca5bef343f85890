package dev.blockvine.ordering.internal;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.RaftConfig;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.hyperledger.fabric.protos.common.Consenter;

/**
 * What an update does to a channel's consenters, and how many of them have to be up for ordering to go on after it.
 *
 * @param staying the consenters that keep their address and keys
 * @param arriving those at an address that no consenter had
 * @param rekeyed those that get a new key. The node at such an address still has the old one, so it cannot vote until its files are replaced
 * @param needed zero if the update is to be taken whoever is up
 */
record ConsenterChange(
        List<Endpoint> staying, List<OrderingConfig.Address> arriving, List<Endpoint> rekeyed, int needed) {
    /** So few consenters all have to vote, so no order of steps changes a key without a pause. */
    private static final int MOST_WITHOUT_SPARE = 2;

    /** For any thread. */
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
        for (ConsenterKeySet seat : after) {
            if (before.contains(seat)) {
                staying.add(seat.address());
                continue;
            }
            checkOwnKeys(seat, after);
            if (before.stream().noneMatch(seat::hasKeysOf)) {
                checkUnexpired(seat, next, now);
            }
            if (known.contains(seat.address())) {
                rekeyed.add(seat.address());
            } else {
                arriving.add(new OrderingConfig.Address(seat.address(), authorities));
            }
        }
        boolean isUnchanged = staying.size() == before.size() && staying.size() == after.size();
        return new ConsenterChange(
                staying, arriving, rekeyed, isUnchanged ? 0 : needed(before, after, rekeyed.size(), next));
    }

    private static int needed(
            List<ConsenterKeySet> before, List<ConsenterKeySet> after, int rekeyed, ChannelConfig next) {
        boolean isRaft = RaftConfig.isTypeOf(next);
        if (before.size() == 1 && after.size() == 1 && after.get(0).hasKeysOf(before.get(0))) {
            // The only consenter is known by its keys, and nobody has to reach it at its new address.
            return 0;
        }
        if (isRaft && before.size() == 1 && after.size() == 2 && after.containsAll(before)) {
            // Fabric takes this, and the first consenter goes on alone until Raft has brought the second up to date.
            return 0;
        }
        if (after.size() <= MOST_WITHOUT_SPARE && after.size() >= before.size()) {
            return after.size() - rekeyed;
        }
        return isRaft ? after.size() / 2 + 1 : next.ordering().quorum();
    }

    /** A BFT consenter cannot vote with an expired certificate. The rules for updates already refuse such a one under Raft. */
    private static void checkUnexpired(ConsenterKeySet seat, ChannelConfig next, Instant now)
            throws InvalidDataException {
        for (Consenter consenter : next.ordering().consenters()) {
            if (new Endpoint(consenter.getHost(), consenter.getPort()).equals(seat.address())) {
                Instant expiry = next.trust()
                        .identity(OrderingConfig.identityOf(consenter))
                        .expiry();
                if (now.isAfter(expiry)) {
                    throw new InvalidDataException("the certificate for the new key of the consenter " + seat.address()
                            + " expired at " + expiry + ". List one that is valid now");
                }
            }
        }
    }

    private static void checkOwnKeys(ConsenterKeySet seat, List<ConsenterKeySet> all) throws InvalidDataException {
        for (ConsenterKeySet other : all) {
            if (!other.equals(seat) && !Collections.disjoint(other.keys(), seat.keys())) {
                throw new InvalidDataException("the consenters " + other.address() + " and " + seat.address()
                        + " would have the same key, and consenters are known by their keys. Give each its own");
            }
        }
    }

    /** How many consenters there are after the update. */
    int size() {
        return staying.size() + arriving.size() + rekeyed.size();
    }
}
