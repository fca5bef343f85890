package dev.blockvine.node.peer.internal.settings;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.blockvine.node.peer.internal.PeerSettings;
import dev.blockvine.runtime.internal.SetupException;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Locale;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Tests variations in how a settings file is written. Each must either give the same settings as the reference file
 * {@link #CLEAN}, or be refused with the number of the faulty line.
 */
class YamlFormsTest {
    private static final String CLEAN = """
        peer:
          id: zürich
          listenAddress: 127.0.0.1:7051
          fileSystemPath: data
          gossip:
            bootstrap: a:1 b:2
            pullInterval: 90s
            orgLeader: true
        blockvine:
          relay:
            enabled: false
          memory:
            blockBuffer: 1610612736
        """;

    @TempDir
    Path folder;

    private Path file;
    private PeerSettings clean;

    @BeforeEach
    void readTheCleanFile() throws IOException {
        file = folder.resolve("core.yaml");
        clean = read(CLEAN);
    }

    private PeerSettings read() {
        return PeerFile.read(file, Map.of()).settings();
    }

    private PeerSettings read(String text) throws IOException {
        Files.writeString(file, text);
        return read();
    }

    /**
     * Returns the text of {@link #CLEAN} with {@code from} replaced by {@code to}. A semicolon in either argument
     * stands for the end of a line.
     */
    private static String edited(String from, String to) {
        assertThat(CLEAN).contains(from.replace(';', '\n'));
        return CLEAN.replace(from.replace(';', '\n'), to.replace(';', '\n'));
    }

    private void refused(String text, int line, String words) {
        assertThatThrownBy(() -> read(text))
                .isInstanceOf(SetupException.class)
                .hasMessageContainingAll(file + " line " + line, words);
    }

    @Test
    void theCleanFileIsReadAndItsPathsStartAtIt() {
        assertThat(clean.name()).isEqualTo("zürich");
        assertThat(clean.relay()).isFalse();
        assertThat(clean.blockBufferBytes()).isEqualTo(1536L << 20);
        assertThat(clean.protocols().pull().interval()).isEqualTo(Duration.ofSeconds(90));
        assertThat(clean.protocols().membership().bootstrap()).hasSize(2);
        assertThat(clean.storage().folder()).isEqualTo(folder.resolve("data/blockvine"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE"})
    void encodingsMarksAndLineEndings(String charset) throws IOException {
        for (String mark : new String[] {"", "\uFEFF"}) {
            for (String ending : new String[] {"\n", "\r\n"}) {
                Files.writeString(file, mark + CLEAN.replace("\n", ending), Charset.forName(charset));
                assertThat(read()).isEqualTo(clean);
            }
        }
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "listenAddress|LISTENADDRESS",
                "blockvine:;  relay|BlockVine:;  Relay",
                "true|yes",
                "true|On",
                "true|Y",
                "false|no",
                "false|\"NO\"",
                "90s|1m30s",
                "90s|1.5m",
                "1610612736|1536 MB",
                "1610612736|1536m",
                "1610612736|1.5 GiB",
                "data|./other/../data/",
                "a:1 b:2|a:1,b:2",
                "a:1 b:2|[\"a:1\", \"b:2\"]",
                "a:1 b:2|;      - a:1;      -;      - b:2",
                "relay:;    enabled|relay.enabled",
                "blockvine:;  relay:;    enabled: false|x-blockvine: &off {enabled: false};blockvine:;  relay: *off",
                "blockvine:;  relay:|base: &on {enabled: true};blockvine:;  relay:;    <<: *on",
                "blockvine:;  relay:;    enabled: false|base: &all {relay: {enabled: no}};blockvine:;  <<: *all"
            })
    void anotherSpellingMeansTheSame(String from, String to) throws IOException {
        assertThat(read(edited(from, to))).isEqualTo(clean);
    }

    @Test
    void keysIgnoreCaseInATurkishLocaleToo() throws IOException {
        Locale before = Locale.getDefault();
        Locale.setDefault(Locale.forLanguageTag("tr"));
        try {
            assertThat(read(edited("blockvine", "BLOCKVINE"))).isEqualTo(clean);
        } finally {
            Locale.setDefault(before);
        }
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "90s|90|7|with its unit",
                "90s|[90s]|7|Give it a single value",
                "1610612736|1,5 GB|13|Write a size",
                "1610612736|1.536 MB|13|Write a size",
                "a:1 b:2|;      - a: 1|7|is not a list of values",
                "orgLeader: true|PULLINTERVAL: 4s|8|is set twice",
                "orgLeader: true|election:;      leaderAliveThreshold:9s|9|a space after its colon",
                "'    orgLeader'|'\torgLeader'|8|is not valid YAML",
                "'    orgLeader'|\u00a0\u00a0orgLeader|8|U+00A0",
                "orgLeader|org\u0007Leader|8|U+0007",
                "enabled|enable|11|You may mean blockvine.relay.enabled",
                "relay|rleay|11|You may mean blockvine.relay.enabled",
                "blockBuffer|block_buffer|13|You may mean blockvine.memory.blockBuffer",
                "memory|buffers|13|You may mean blockvine.memory.blockBuffer",
                "blockvine|blokvine|11|You may mean blockvine.relay.enabled",
                "blockvine:;  relay:;    enabled: false|'  blockvine: {relay: {enabled: no}}'|9|You may mean blockvine.relay",
                "blockBuffer|colour|13|own are blockvine.relay.enabled, blockvine.memory"
            })
    void whatIsAmbiguousOrMisspeltIsNamedWithItsLine(String from, String to, int line, String words) {
        refused(edited(from, to), line, words);
    }

    @Test
    void aLegacyCodePageIsNamedWithItsLine() throws IOException {
        Files.writeString(file, CLEAN, ISO_8859_1);
        assertThatThrownBy(this::read).hasMessageContainingAll(file + " line 2", "Save it as UTF-8");
    }

    @Test
    void aMisspeltVariableGetsASuggestion() {
        assertThatThrownBy(() -> PeerFile.read(file, Map.of("CORE_BLOCKVINE_MEMORY_BLOCK_BUFFER", "8 MB")))
                .hasMessageEndingWith("You may mean CORE_BLOCKVINE_MEMORY_BLOCKBUFFER.");
    }
}
