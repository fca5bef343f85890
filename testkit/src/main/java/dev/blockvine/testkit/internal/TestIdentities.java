package dev.blockvine.testkit.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.crypto.SignatureScheme;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import dev.blockvine.trust.internal.x509.Pem;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import org.hyperledger.fabric.protos.common.Consenter;

/** The identities of an ordering scenario. Making them takes longer than most scenarios, so one cast serves many. Thread-safe. */
public record TestIdentities(
        Trust trust,
        Organisation ordering,
        Organisation org,
        List<SigningIdentity> orderers,
        SigningIdentity user,
        List<SigningIdentity> admins,
        List<ByteString> tlsCertificates) {
    private static final int ORDERERS = 8;

    private static final class Shared {
        static final TestIdentities CAST = create(new CheapSignatures());
    }

    /** The same in every JVM. */
    public static TestIdentities shared() {
        return Shared.CAST;
    }

    static TestIdentities create(SignatureScheme signatures) {
        Trust trust = new Trust(signatures);
        RandomGenerator random = new SplittableRandom(0);
        Organisation ordering =
                Organisation.create("ordering", "ordering", KeyType.ECDSA_P256, Simulation.EPOCH, random);
        Organisation org = Organisation.create("org1", "org1", KeyType.ECDSA_P256, Simulation.EPOCH, random);
        return new TestIdentities(
                trust,
                ordering,
                org,
                IntStream.rangeClosed(1, ORDERERS)
                        .mapToObj(id -> ordering.enrol("orderer" + id, Organisation.ORDERER, trust))
                        .toList(),
                org.enrol("user", Organisation.CLIENT, trust),
                List.of(
                        ordering.enrol("admin", Organisation.ADMIN, trust),
                        org.enrol("admin", Organisation.ADMIN, trust)),
                IntStream.rangeClosed(1, ORDERERS)
                        .mapToObj(id -> ordering.tlsAuthority()
                                .issueForTls("orderer" + id, List.of("orderer" + id))
                                .certificatePem())
                        .toList());
    }

    public static Endpoint addressOf(int id) {
        return new Endpoint("orderer" + id, TestNetwork.PORT);
    }

    public X509Certificate tlsCertificate(int id) {
        try {
            return Pem.certificate(
                    Pem.sections(tlsCertificates.get(id - 1)).get(0).der());
        } catch (InvalidDataException e) {
            throw new IllegalStateException(e);
        }
    }

    public Consenter consenter(int id) {
        return ChannelPlan.consenter(
                id,
                addressOf(id),
                ordering.mspId(),
                orderers.get(id - 1).identity().pem(),
                tlsCertificates.get(id - 1));
    }
}
