package dev.blockvine.runtime.internal;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class UnauthenticatedPoolTest {
    private final UnauthenticatedPool<Integer> pool = new UnauthenticatedPool<>(3, 10);

    @Test
    void theOldestOfTheAddressWithTheMostMakesRoom() {
        assertThat(pool.enter("member", 1)).isEmpty();
        assertThat(pool.enter("flood", 2)).isEmpty();
        assertThat(pool.enter("flood", 3)).isEmpty();
        assertThat(pool.enter("flood", 4)).contains(2);
        assertThat(pool.enter("another", 5)).contains(3);
        assertThat(pool.leave("member", 1)).isTrue();
        assertThat(pool.enter("flood", 6)).isEmpty();
    }

    @Test
    void onlyThoseWhoAreNotAdmittedCountAgainstTheirAddress() {
        for (int caller = 0; caller < 1000; caller++) {
            assertThat(pool.mayEnter("member", 0)).isTrue();
            assertThat(pool.enter("member", caller)).isEmpty();
            pool.admit("member", caller);
        }
        assertThat(IntStream.range(0, 1000).filter(i -> pool.mayEnter("flood", 0)))
                .hasSize(100);
        assertThat(IntStream.range(0, 1000).filter(i -> pool.mayEnter("flood", 1_000_000_000)))
                .hasSize(10);
    }
}
