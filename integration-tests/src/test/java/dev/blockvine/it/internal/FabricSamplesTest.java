package dev.blockvine.it.internal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.node.common.internal.settings.SettingsReview;
import dev.blockvine.node.orderer.internal.settings.OrdererFile;
import dev.blockvine.node.peer.internal.settings.PeerFile;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** Checks that the sample settings of the Fabric release in FABRIC_HOME load as they are, without a warning. */
class FabricSamplesTest {
    @Test
    void coreYaml() {
        Path config = Outside.fabricHome().resolve("config");
        PeerFile file = PeerFile.read(config.resolve("core.yaml"), Map.of());
        assertThat(file.address().port()).isEqualTo(7051);
        assertThat(file.mspId()).isEqualTo("SampleOrg");
        assertThat(file.mspFolder()).isEqualTo(config.resolve("msp").toAbsolutePath());
        assertThat(file.tls()).isNull();
        assertThat(SettingsReview.of(file)).isEmpty();
        assertThat(file.operations().orElseThrow().listen()).hasToString("127.0.0.1:9443");
    }

    @Test
    void ordererYaml() {
        Path config = Outside.fabricHome().resolve("config");
        OrdererFile file = OrdererFile.read(config.resolve("orderer.yaml"), Map.of());
        assertThat(file.address()).hasToString("127.0.0.1:7050");
        assertThat(file.mspId()).isEqualTo("SampleOrg");
        assertThat(file.mspFolder()).isEqualTo(config.resolve("msp").toAbsolutePath());
        assertThat(file.tls()).isNull();
        assertThat(SettingsReview.of(file)).isEmpty();
        assertThat(file.operations().orElseThrow().listen()).hasToString("127.0.0.1:8443");
    }
}
