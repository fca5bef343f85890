package dev.blockvine.runtime.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class TextAndUnitsTest {
    @ParameterizedTest
    @CsvSource({"0,0", "1500ms,1500", "1m30s,90000", "1.5h,5400000", ".5s,500", "2000us,2", "3600s,3600000"})
    void readsGoDurations(String text, long millis) {
        assertThat(Durations.parse(text)).contains(ofMillis(millis));
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "5", "5 s", "-1s", "1d", "s", "1s ", "999999999999h"})
    void refusesOtherDurations(String text) {
        assertThat(Durations.parse(text)).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"peer0.org1.example.com:7051", "127.0.0.1:1", "[::1]:65535", "my_peer:7051"})
    void endpointsRoundTrip(String text) {
        assertThat(Endpoint.parse(text).map(Endpoint::toString)).contains(text);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"", "peer", ":7051", "peer:0", "peer:65536", "::1:7051", "unix:///tmp/socket", "a b:1", "a:1\n"})
    void refusesOtherEndpoints(String text) {
        assertThat(Endpoint.parse(text)).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"dns:///my_peer:7051", "passthrough:///my_peer:7051", "[my_peer]:7051", "my_peer:+007051"})
    void otherSpellingsThatFabricDialsAreTheSameEndpoint(String text) {
        assertThat(Endpoint.parse(text)).contains(new Endpoint("my_peer", 7051));
    }

    @Test
    void aHostMayBeInBracketsButHoldsNothingElse() {
        assertThat(Endpoint.of("[::1]", 7050)).isPresent().isEqualTo(Endpoint.of("::1", 7050));
        assertThat(Endpoint.of("[fe80::1%br-lan]", 7050)).map(Endpoint::host).contains("fe80::1%br-lan");
        assertThat(Endpoint.of("dns:///peer", 7050)).isEmpty();
    }

    @Test
    void textFromPeersStaysOneBoundedLine() {
        assertThat(Text.safe("a\nb" + (char) 27 + "[2J" + (char) 0x202e + "é"))
                .isEqualTo("a\\u000ab\\u001b[2J\\u202eé");
        assertThat(Text.safe("x".repeat(5000))).hasSize(1003);
    }

    @Test
    void backoffGrowsToItsLimitAndStaysThere() {
        Backoff backoff = new Backoff(ofMillis(100), ofSeconds(2), new SplittableRandom(1));
        assertThat(backoff.next()).isBetween(ofMillis(75), ofMillis(100));
        for (int i = 0; i < 1000; i++) {
            backoff.next();
        }
        assertThat(backoff.next()).isBetween(ofMillis(1500), ofSeconds(2));
    }
}
