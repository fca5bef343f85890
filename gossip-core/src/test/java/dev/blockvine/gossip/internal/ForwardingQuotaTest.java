package dev.blockvine.gossip.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import java.time.Duration;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class ForwardingQuotaTest {
    private static final PkiId AUTHOR = new PkiId(ByteString.copyFromUtf8("author"));
    private static final PkiId OTHER = new PkiId(ByteString.copyFromUtf8("other"));
    private final ForwardingQuota quota = new ForwardingQuota(1000, 100);

    /**
     * Offers a hundred messages of {@code bytes} bytes each at the time {@code at}, and returns how
     * many are accepted.
     */
    private long burst(PkiId author, int bytes, Duration at) {
        return IntStream.range(0, 100)
                .filter(i -> quota.tryCharge(author, bytes, at.toNanos()))
                .count();
    }

    @Test
    void anAuthorMayRunFourSecondsAheadAndRefusalsCostNothing() {
        assertThat(burst(AUTHOR, 1000, Duration.ZERO)).isEqualTo(5);
        assertThat(burst(AUTHOR, 1000, ofSeconds(2))).isEqualTo(2);
    }

    @Test
    void silenceEarnsNoLargerBurst() {
        burst(AUTHOR, 1000, Duration.ZERO);
        assertThat(burst(AUTHOR, 1000, ofMinutes(10))).isEqualTo(5);
    }

    @Test
    void tinyMessagesAreChargedAtTheLeastSize() {
        assertThat(burst(AUTHOR, 1, Duration.ZERO)).isEqualTo(41);
    }

    @Test
    void eachAuthorHasItsOwnQuota() {
        burst(AUTHOR, 1000, Duration.ZERO);
        assertThat(burst(OTHER, 1000, Duration.ZERO)).isEqualTo(5);
        quota.forget(OTHER);
        assertThat(burst(OTHER, 1000, Duration.ZERO)).isEqualTo(5);
        assertThat(burst(AUTHOR, 1000, Duration.ZERO)).isZero();
    }

    @Test
    void anAuthorThatPacesItselfIsNeverRefused() {
        RandomGenerator random = new SplittableRandom(1);
        long nowNanos = 0;
        for (int i = 0; i < 1000; i++) {
            int bytes = random.nextInt(20_000);
            assertThat(quota.tryCharge(AUTHOR, bytes, nowNanos)).isTrue();
            nowNanos += quota.costOf(bytes).toNanos();
        }
    }
}
