package dev.blockvine.pull.internal;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.simnet.internal.SimNet;
import java.util.List;
import org.junit.jupiter.api.Test;

class ExpiringKeysTest {
    private final SimNet net = new SimNet(1);
    private final ExpiringKeys<String> keys = new ExpiringKeys<>(net.client().loop(), ofSeconds(10), 2);

    @Test
    void addingAKeyAgainDoesNotLengthenItsLife() {
        assertThat(keys.add("a")).isTrue();
        net.sim().run(ofSeconds(9));
        assertThat(keys.add("a")).isFalse();
        net.sim().run(ofSeconds(2));
        assertThat(keys.remove("a")).isFalse();
    }

    @Test
    void aFullSetDropsItsOldestKey() {
        List.of("a", "b", "c").forEach(keys::add);
        assertThat(List.of("a", "b", "c")).filteredOn(keys::contains).containsExactly("b", "c");
    }
}
