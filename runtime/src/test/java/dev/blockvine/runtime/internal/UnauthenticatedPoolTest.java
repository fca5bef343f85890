package dev.blockvine.runtime.internal;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class UnauthenticatedPoolTest {
    private final UnauthenticatedPool<Integer> lobby = new UnauthenticatedPool<>(3, 10);

    @Test
    void theOldestOfTheAddressWithTheMostMakesRoom() {
        assertThat(lobby.enter("member", 1)).isEmpty();
        assertThat(lobby.enter("flood", 2)).isEmpty();
        assertThat(lobby.enter("flood", 3)).isEmpty();
        assertThat(lobby.enter("flood", 4)).contains(2);
        assertThat(lobby.enter("another", 5)).contains(3);
        assertThat(lobby.leave("member", 1)).isTrue();
        assertThat(lobby.enter("flood", 6)).isEmpty();
    }

    @Test
    void onlyThoseWhoAreNotAdmittedCountAgainstTheirAddress() {
        for (int guest = 0; guest < 1000; guest++) {
            assertThat(lobby.mayEnter("member", 0)).isTrue();
            assertThat(lobby.enter("member", guest)).isEmpty();
            lobby.admit("member", guest);
        }
        assertThat(IntStream.range(0, 1000).filter(i -> lobby.mayEnter("flood", 0)))
                .hasSize(100);
        assertThat(IntStream.range(0, 1000).filter(i -> lobby.mayEnter("flood", 1_000_000_000)))
                .hasSize(10);
    }
}
