package dev.blockvine.benchmarks.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import java.time.Instant;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/** Measures how many P-256 signatures this machine verifies per second on all its cores, doing nothing else. */
final class SignatureLimit {
    private static final int PER_CORE = 20_000;

    private SignatureLimit() {}

    static double measure(int messageBytes) {
        RandomGenerator random = new SplittableRandom(1);
        SigningIdentity signer = Organisation.create("org", "org", KeyType.ECDSA_P256, Instant.now(), random)
                .enrol("user", Organisation.CLIENT, new Trust(RealSignatures.fastest()));
        ByteString message = Randoms.bytes(messageBytes, random);
        ByteString signature = signer.sign(message);
        int count = PER_CORE * Runtime.getRuntime().availableProcessors();
        double best = 0;
        for (int round = 0; round < 3; round++) {
            long startNanos = System.nanoTime();
            long good = IntStream.range(0, count)
                    .parallel()
                    .filter(i -> signer.validatedIdentity().signed(message, signature))
                    .count();
            best = Math.max(best, good * 1e9 / (System.nanoTime() - startNanos));
        }
        return best;
    }
}
