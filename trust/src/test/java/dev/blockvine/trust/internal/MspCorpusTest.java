package dev.blockvine.trust.internal;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Checks that Blockvine agrees with the verdicts that Fabric's own {@code msp} package gave at MSP version 1.4.3. A
 * corpus is a folder with {@code NAME.msp}, {@code NAME.id} and {@code verdicts.tsv}. The option {@code
 * -Dblockvine.mspCorpus=DIR} selects another corpus.
 */
class MspCorpusTest {
    private static final MspVerdicts VERDICTS = new MspVerdicts();

    /**
     * The channel capability that selects the MSP version under which Fabric gave the verdicts.
     */
    private static final String CAPABILITY = System.getProperty("blockvine.mspCapability", "V2_0");

    private static Path folder() throws Exception {
        String given = System.getProperty("blockvine.mspCorpus");
        return given != null
                ? Path.of(System.getProperty("blockvine.root", ".")).resolve(given)
                : Path.of(MspCorpusTest.class
                        .getResource("/dev/blockvine/trust/msp")
                        .toURI());
    }

    static Stream<Arguments> cases() throws Exception {
        return Files.readAllLines(folder().resolve("verdicts.tsv")).stream()
                .filter(line -> !line.isBlank())
                .map(line -> line.split("\t"))
                .map(columns -> Arguments.of(columns[0], columns[1]));
    }

    private static ByteString read(String file) throws Exception {
        return ByteString.copyFrom(Files.readAllBytes(folder().resolve(file)));
    }

    @ParameterizedTest(name = "{0}")
    @MethodSource("cases")
    void aFollowerAgrees(String name, String fabric) throws Exception {
        MspVerdicts.Verdict ours = VERDICTS.asFollower(read(name + ".msp"), read(name + ".id"), CAPABILITY);
        assertThat(ours.word()).as(ours.reason()).isEqualTo(fabric);
    }

    @ParameterizedTest(name = "{0}")
    @MethodSource("cases")
    void anOrdererAgrees(String name, String fabric) throws Exception {
        MspVerdicts.Verdict ours = VERDICTS.asOrderer(read(name + ".msp"), read(name + ".id"), CAPABILITY);
        if (ours.reason().contains("on which Fabric 2.5 panics")) {
            // The orderer refuses this MSP only to protect Fabric 2.5 peers, whereas the recorded
            // verdicts come from Fabric 3. So check that it accepts the MSP under the capability
            // V3_0, which excludes those peers, and compare the verdict of a node that only
            // receives blocks.
            assertThat(VERDICTS.asOrderer(read(name + ".msp"), read(name + ".id"), "V3_0")
                            .word())
                    .isNotEqualTo(MspVerdicts.MSP_REFUSED);
            ours = VERDICTS.asFollower(read(name + ".msp"), read(name + ".id"), CAPABILITY);
        }
        assertThat(ours.word()).as(ours.reason()).isEqualTo(fabric);
    }
}
