package dev.blockvine.it.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.node.server.internal.LiveNode;
import dev.blockvine.ordering.internal.SoloProvider;
import dev.blockvine.scenarios.internal.processes.YamlEdit;
import dev.blockvine.trust.internal.RaftConfig;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Tests the json and ram stores, which are meant for development, under a running orderer. */
class OrdererStoresTest {
    @TempDir
    Path temp;

    private NetworkFolder write(String consensus, String store) throws IOException {
        NetworkFolder network = LiveRig.write(temp, "mychannel", LiveRig.ordering(consensus, 1, List.of()));
        YamlEdit.set(network.config("orderer0"), "General.LedgerType", store);
        return network;
    }

    @ParameterizedTest
    @CsvSource({"json, 2", "ram, 1"})
    void aRestartGoesOnOrBeginsAgain(String store, long heightAfter) throws IOException {
        NetworkFolder network = write(SoloProvider.TYPE, store);
        try (LiveNode orderer = LiveNode.start(network.read("orderer0"), List.of(network.genesis()))) {
            Cli.run("submit", temp, "--data", "hello").succeeded();
            await().until(() -> orderer.status().getChannels(0).getHeight() == 2);
        }
        try (LiveNode orderer = LiveNode.start(network.read("orderer0"), List.of(network.genesis()))) {
            assertThat(orderer.status().getChannels(0).getHeight()).isEqualTo(heightAfter);
        }
    }

    @Test
    void onlyTheSoloEngineMayForget() throws IOException {
        NetworkFolder network = write(RaftConfig.TYPE, "ram");
        Cli.run("orderer", "--config", network.config("orderer0"), "--join", network.genesis())
                .failedInOneLine(2, "General.LedgerType", "solo");
    }
}
