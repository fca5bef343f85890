package dev.blockvine.node;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Tests what the builder refuses. No node here gets as far as listening. */
class NodeBuilderTest {
    @TempDir
    Path folder;

    private NodeBuilder described() {
        return Blockvine.builder()
                .identity("Org1MSP", folder.resolve("msp"))
                .listen("127.0.0.1:7051")
                .dataFolder(folder);
    }

    private static void assertRefused(NodeBuilder builder, String... parts) {
        assertThatThrownBy(builder::start)
                .isInstanceOf(BlockvineException.class)
                .hasMessageContainingAll(parts);
    }

    @Test
    void aMissingSettingIsNamedWithItsRemedy() {
        assertRefused(Blockvine.builder(), "is not set", "Give the builder");
    }

    @Test
    void aMissingFileOrFolderIsNamed() {
        assertRefused(described().settings(folder.resolve("absent.yaml")), "absent.yaml");
        assertRefused(described(), folder.resolve("msp").toString());
    }

    @Test
    void aWrongValueIsNamedByItsKey() {
        assertRefused(described().listen("no port"), "peer.", "host:port");
        assertRefused(
                described().set("blockvine.ledger.segmntSize", "1MB"), "You may mean blockvine.ledger.segmentSize");
    }
}
