package dev.blockvine.node;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import java.io.InputStream;
import java.io.OutputStream;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

/** Tests the options of a replication, and its checkpoint policy. */
class ReplicationTest {
    private final Replication<String> plain = named("accounts");

    private static final class Stateless implements Application<String>, Codec<String> {
        @Override
        public String initialState() {
            return "";
        }

        @Override
        public String apply(String state, Transaction transaction) {
            return state;
        }

        @Override
        public void write(String state, OutputStream out) {}

        @Override
        public String read(InputStream in) {
            return "";
        }
    }

    private static Replication<String> named(String name) {
        return Replication.of(name, new Stateless(), new Stateless());
    }

    @Test
    void eachOptionMakesACopyThatKeepsTheOthers() {
        CheckpointPolicy policy = CheckpointPolicy.organisations(2);

        Replication<String> full = plain.withInterval(7)
                .withCheckpoints(policy)
                .withPruning()
                .withJoinFromCheckpoint(Duration.ofDays(1))
                .withCheckpoints(policy);

        assertThat(full.interval()).isEqualTo(7);
        assertThat(full.policy()).containsSame(policy);
        assertThat(full.prunes()).isTrue();
        assertThat(full.joinPatience()).contains(Duration.ofDays(1));
        assertThat(plain.interval()).isEqualTo(1000);
        assertThat(plain.policy()).isEmpty();
    }

    @Test
    void optionsThatCannotWorkAreRefusedAtTheCall() {
        assertThatThrownBy(() -> named("../accounts")).isInstanceOf(IllegalArgumentException.class);
        assertThatThrownBy(() -> plain.withInterval(0)).isInstanceOf(IllegalArgumentException.class);
        assertThatThrownBy(() -> plain.withJoinFromCheckpoint(Duration.ZERO))
                .isInstanceOf(IllegalArgumentException.class);
        assertThatThrownBy(() -> plain.withJoinFromCheckpoint(Duration.ofSeconds(1)))
                .hasMessageContaining("withCheckpoints first");
        assertThatThrownBy(plain::withPruning).hasMessageContaining("withCheckpoints first");
    }

    @Test
    void aPolicyNeedsOneTo128Signers() {
        assertThat(CheckpointPolicy.tolerating(0).needed()).isEqualTo(1);
        assertThat(CheckpointPolicy.tolerating(127).needed()).isEqualTo(128);
        assertThatThrownBy(() -> CheckpointPolicy.tolerating(128)).hasMessageContaining("1 to 128");
        assertThatThrownBy(() -> CheckpointPolicy.organisations(0)).hasMessageContaining("1 to 128");
    }

    @Test
    void aKeyThatIsListedTwiceIsOneSigner() {
        X509Certificate certificate = Organisation.create(
                        "Org1MSP", "org1", KeyType.ECDSA_P256, Instant.EPOCH, new SplittableRandom(1))
                .authority()
                .own()
                .certificate();
        List<X509Certificate> twice = List.of(certificate, certificate);

        assertThat(CheckpointPolicy.trusting(1, twice).trusted()).containsExactly(certificate);
        assertThatThrownBy(() -> CheckpointPolicy.trusting(2, twice)).hasMessageContaining("only 1 different keys");
    }
}
