package dev.blockvine.testkit.internal.chaos;

import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.testkit.internal.TestIdentities;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;

/** The identities of simulated runs. Making them takes longer than a run, so each is made once, the same in every JVM. Thread-safe. */
final class IdentityCache {
    static final TestIdentities CAST = TestIdentities.shared();

    private static final Map<String, Organisation> ORGANISATIONS =
            new HashMap<>(Map.of(CAST.org().mspId(), CAST.org()));
    private static final Map<String, List<SigningIdentity>> PEERS = new HashMap<>();

    private IdentityCache() {}

    static synchronized Organisation organisation(String name) {
        return ORGANISATIONS.computeIfAbsent(
                name,
                first -> Organisation.create(
                        name, name, KeyType.ECDSA_P256, Simulation.EPOCH, new SplittableRandom(name.hashCode())));
    }

    static synchronized List<SigningIdentity> peers(String organisation, int count) {
        List<SigningIdentity> peers = PEERS.computeIfAbsent(organisation, first -> new ArrayList<>());
        while (peers.size() < count) {
            peers.add(organisation(organisation).enrol("member" + peers.size(), Organisation.PEER, CAST.trust()));
        }
        return List.copyOf(peers.subList(0, count));
    }
}
