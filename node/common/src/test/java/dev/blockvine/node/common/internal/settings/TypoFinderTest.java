package dev.blockvine.node.common.internal.settings;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class TypoFinderTest {
    private final TypoFinder finder = new TypoFinder("CORE", FabricKeys.PEER);

    private static WrittenKey key(String name) {
        return new WrittenKey(name, "secret", "line 1", name.startsWith("CORE_"));
    }

    @ParameterizedTest
    @CsvSource({
        "peer.tls.enabld, peer.tls.enabled",
        "peer.tls.enabbled, peer.tls.enabled",
        "peer.tls.enablad, peer.tls.enabled",
        "peer.tls.enabeld, peer.tls.enabled",
        "peer.tls.client_auth_required, peer.tls.clientAuthRequired",
        "peer.clientAuthRequired, peer.tls.clientAuthRequired",
        "gossip.bootstrap, peer.gossip.bootstrap",
        "CORE_PEER_TLS_ENABLE, peer.tls.enabled"
    })
    void findsTheKeyThatWasMeant(String written, String meant) {
        assertThat(finder.among(List.of(key(written))))
                .extracting(TypoFinder.Typo::meant)
                .containsExactly(meant);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "PEER.TLS.Enabled",
                "peer.handlers.anything",
                "peer.tls.enbld",
                "othertool.deep.clientAuthRequired",
                "CORE_PEER_ID"
            })
    void knownKeysAndDistantOnesAreNoTypos(String written) {
        assertThat(finder.among(List.of(key(written)))).isEmpty();
    }

    @Test
    void theKeysOfAMisspeltSectionShareOneWarning() {
        assertThat(finder.warnings(
                        List.of(key("peer.gosip.bootstrap"), key("peer.gosip.endpoint"), key("peer.tls.enabld"))))
                .extracting(SettingWarning::line)
                .satisfiesExactly(
                        line -> assertThat(line).contains("like 1 more", "peer.gossip.bootstrap"),
                        line -> assertThat(line).contains("peer.tls.enabled").doesNotContain("more", "secret"));
    }
}
