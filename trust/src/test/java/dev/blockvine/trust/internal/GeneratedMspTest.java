package dev.blockvine.trust.internal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.trust.internal.generated.OddMsp;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;

/**
 * Checks that a node that receives a channel's blocks agrees with Fabric's verdicts on generated
 * MSPs, and on the roles of their identities, under each MSP version. Each line of the recorded
 * verdicts has a seed, the capability that chose the version, the verdict and the roles.
 */
class GeneratedMspTest {
    @Test
    void theFollowerAgreesWithEveryRecordedVerdict() throws Exception {
        MspVerdicts verdicts = new MspVerdicts();
        List<String> recorded = Files.readAllLines(
                Path.of(getClass().getResource("generated-msp-verdicts.tsv").toURI()));
        assertThat(recorded).hasSizeGreaterThan(100);
        for (String line : recorded) {
            String[] columns = line.split("\t", -1);
            OddMsp drawn = OddMsp.of(Long.parseLong(columns[0]));
            MspVerdicts.Verdict ours = verdicts.asFollower(drawn.config(), drawn.identity(), columns[1]);
            assertThat(String.join("\t", columns[0], columns[1], ours.word(), ours.roles())
                            .strip())
                    .as(ours.reason())
                    .isEqualTo(line);
        }
    }

    /**
     * Writes a corpus (a folder of generated MSPs and identities) for Fabric to judge. {@link
     * MspCorpusTest} then reads it together with Fabric's verdicts.
     */
    @Test
    @EnabledIfSystemProperty(named = "blockvine.mspCases", matches = ".+")
    void writeCases() throws Exception {
        Path folder = Files.createDirectories(Path.of(System.getProperty("blockvine.mspCases")));
        long first = Long.getLong("blockvine.firstSeed", 0);
        int count = Integer.getInteger("blockvine.count", 1000);
        for (long seed = first; seed < first + count; seed++) {
            OddMsp drawn = OddMsp.of(seed);
            Files.write(folder.resolve(seed + ".msp"), drawn.config().toByteArray());
            Files.write(folder.resolve(seed + ".id"), drawn.identity().toByteArray());
        }
        assertThat(folder.resolve(first + ".msp")).isNotEmptyFile();
    }
}
