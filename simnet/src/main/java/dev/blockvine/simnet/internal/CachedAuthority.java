package dev.blockvine.simnet.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.IssuedCertificate;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;

/**
 * Issues the certificates of one organisation, and keeps them for every network in this JVM, because making them takes longer than
 * most simulations. A certificate depends only on what was asked for, never on the order of the requests. Thread-safe.
 */
final class CachedAuthority {
    private static final Map<String, CachedAuthority> BY_NAME = new HashMap<>();

    private final String name;
    private final Organisation organisation;
    private final FabricMSPConfig definition;
    private final Map<String, IssuedCertificate> issued = new HashMap<>();

    /**
     * The random generator from which key pairs are made. It is seeded anew for each certificate.
     */
    private RandomGenerator random;

    private CachedAuthority(String name) {
        this.name = name;
        this.random = seededBy(name);
        this.organisation = create(this::nextLong);
        this.definition = organisation.definition();
    }

    static synchronized CachedAuthority of(String name) {
        return BY_NAME.computeIfAbsent(name, CachedAuthority::new);
    }

    FabricMSPConfig definition() {
        return definition;
    }

    /**
     * Makes the same certificate authorities again, with a random generator of their own. What the
     * copy issues therefore does not affect the cached certificates.
     */
    Organisation copy() {
        return create(seededBy(name));
    }

    /** Returns an identity. Each value of {@code key} gives another key pair for the same name and role. */
    SigningIdentity signer(String commonName, String role, int key, Trust trust) {
        return organisation.signer(
                issueOnce(
                        role + " " + key + " " + commonName,
                        () -> organisation.authority().issue(commonName, role)),
                trust);
    }

    IssuedCertificate tlsCertificate(String hostName) {
        return issueOnce("tls " + hostName, () -> organisation.tlsAuthority().issueForTls(hostName, List.of(hostName)));
    }

    private synchronized IssuedCertificate issueOnce(String request, Supplier<IssuedCertificate> issue) {
        return issued.computeIfAbsent(request, first -> {
            random = seededBy(name + " " + request);
            return issue.get();
        });
    }

    private long nextLong() {
        return random.nextLong();
    }

    private Organisation create(RandomGenerator keys) {
        return Organisation.create(name, name, KeyType.ECDSA_P256, Simulation.EPOCH, keys);
    }

    private static RandomGenerator seededBy(String text) {
        return new SplittableRandom(Hashes.sha256(ByteString.copyFromUtf8(text))
                .asReadOnlyByteBuffer()
                .getLong());
    }
}
