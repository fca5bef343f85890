package dev.blockvine.gossip.internal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.runtime.internal.Randoms;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class MessageVersionsTest {
    @Test
    void theTableAgreesWithAMapThroughGrowthAndRemovals() {
        RandomGenerator random = new SplittableRandom(1);
        List<PkiId> ids = Stream.generate(() -> new PkiId(Randoms.bytes(32, random)))
                .limit(300)
                .toList();
        MessageVersions versions = new MessageVersions();
        Map<PkiId, Long> expected = new HashMap<>();
        for (int step = 0; step < 5000; step++) {
            PkiId id = ids.get(random.nextInt(ids.size()));
            long sequence = random.nextLong(-2, 3);
            assertThat(Integer.signum(versions.compare(id.key(), 7, sequence)))
                    .isEqualTo(
                            expected.containsKey(id)
                                    ? Integer.signum(Long.compareUnsigned(sequence, expected.get(id)))
                                    : 1);
            if (random.nextInt(4) == 0) {
                versions.remove(id);
                expected.remove(id);
            } else {
                versions.put(id, 7, sequence);
                expected.put(id, sequence);
            }
        }
        Map<PkiId, Long> listed = new HashMap<>();
        versions.forEach((subject, incarnation, sequence) -> listed.put(subject, sequence));
        assertThat(listed).isEqualTo(expected);
    }
}
