package dev.blockvine.node.common.internal.settings;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.files.YamlFile;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class TypedSettingsTest {
    @TempDir
    Path folder;

    private Settings read(String yaml, Map<String, String> environment) throws IOException {
        return new Settings(YamlFile.read(Files.writeString(folder.resolve("core.yaml"), yaml)), "CORE", environment);
    }

    private static Settings with(String text) {
        return Settings.ofProgram(null, "CORE", Map.of("peer.value", text));
    }

    @Test
    void aVariableOverridesTheFileUnlessItIsBlank() throws IOException {
        Settings settings =
                read("peer: {id: file, address: file}", Map.of("CORE_PEER_ID", "variable", "CORE_PEER_ADDRESS", " "));

        assertThat(settings.required("peer.id").text()).isEqualTo("variable");
        assertThat(settings.required("peer.address").text()).isEqualTo("file");
    }

    @ParameterizedTest
    @CsvSource({"1 MB, 1048576", "1.5GiB, 1610612736", "2048k, 2097152", "1048576, 1048576", "64 GB, 68719476736"})
    void sizesArePowersOf1024(String text, long bytes) {
        assertThat(with(text).size("peer.value", 0)).isEqualTo(bytes);
    }

    @ParameterizedTest
    @ValueSource(strings = {"1023 KB", "65 GB", "-1 MB", "much"})
    void aSizeOutOfRangeIsRefusedWithItsKey(String text) {
        assertThatThrownBy(() -> with(text).size("peer.value", 0))
                .isInstanceOf(SetupException.class)
                .hasMessageContainingAll("peer.value", "from 1 MB to 64 GB");
    }

    @Test
    void zeroSelectsTheDefaultAndLimitsAreInclusive() {
        assertThat(with("0").count("peer.value", 3, 10)).isEqualTo(3);
        assertThat(with("10").count("peer.value", 3, 10)).isEqualTo(10);
        assertThatThrownBy(() -> with("11").count("peer.value", 3, 10)).hasMessageContaining("up to 10");
        assertThat(with("0s").duration("peer.value", ofSeconds(4))).isEqualTo(ofSeconds(4));
        assertThatThrownBy(() -> with("999us").duration("peer.value", ofSeconds(4)))
                .hasMessageContaining("at least 1ms");
    }

    @ParameterizedTest
    @ValueSource(strings = {"[::1]:7051 b:7051", "[::1]:7051,b:7051", "[[::1]:7051, b:7051]"})
    void aListInOneValueKeepsTheBracketsOfAnIpv6Host(String text) {
        assertThat(with(text).list("peer.value"))
                .extracting(YamlFile.Value::text)
                .containsExactly("[::1]:7051", "b:7051");
    }

    @Test
    void aValueInThePlaceOfASectionDoesNotCountAsUnset() throws IOException {
        Settings settings = read("peer: {tls: false}", Map.of());

        assertThatThrownBy(() -> settings.flag("peer.tls.enabled", true))
                .hasMessageContaining("holds a value instead of keys");
    }

    @Test
    void anIgnoredValueIsWarnedOfAndNotQuoted() {
        Settings settings = with("secret");

        assertThat(settings.durationOrIgnore("peer.value", ofSeconds(4))).isEqualTo(ofSeconds(4));
        assertThat(settings.ignored())
                .singleElement()
                .extracting(SettingWarning::line)
                .asString()
                .contains("peer.value")
                .doesNotContain("secret");
    }

    @Test
    void aTypoInOurOwnSectionIsAnErrorWithASuggestion() throws IOException {
        List<String> known = List.of(NodeFile.SEGMENT_BYTES, NodeFile.CACHE_BYTES);
        read("x-blockvine: {anchor: 1}", Map.of()).refuseUnknownOwnKeys(known);
        Settings settings = read("blockvine: {ledger: {segmntSize: 1MB}}", Map.of());

        assertThatThrownBy(() -> settings.refuseUnknownOwnKeys(known))
                .hasMessageContaining("You may mean " + NodeFile.SEGMENT_BYTES);
    }
}
