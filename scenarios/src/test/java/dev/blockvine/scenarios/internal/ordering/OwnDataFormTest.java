package dev.blockvine.scenarios.internal.ordering;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.bridge.internal.DataFormProbe;
import dev.blockvine.bridge.internal.OrdererFeed;
import dev.blockvine.fixtures.internal.ScriptedOrderer;
import dev.blockvine.proto.internal.DataForm;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.scenarios.internal.orderers.TestReplica;
import dev.blockvine.simnet.internal.SimNet;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Tests that a client which probes Blockvine's own orderers finds that they take a transaction's data as it is, without
 * the wrapping that Fabric's SmartBFT needs.
 */
class OwnDataFormTest {
    private RealOrderers cluster;

    private void declare(String type, int members) {
        cluster = new RealOrderers(new SimNet(1), type, members, plan -> {});
    }

    private Object outcome() {
        List<Object> outcomes = new ArrayList<>();
        new DataFormProbe(cluster.client(), cluster.user(), OrdererFeed.Settings.DEFAULT)
                .ask(cluster.tip().config(), outcomes::add, outcomes::add);
        cluster.sim().run(ofSeconds(31));
        assertThat(outcomes).hasSize(1);
        return outcomes.get(0);
    }

    @ParameterizedTest
    @CsvSource({"BFT, 4", "solo, 1"})
    void ourOrderersGetThePlainForm(String type, int members) {
        declare(type, members);
        cluster.replicas().forEach(TestReplica::start);
        assertThat(outcome()).isEqualTo(DataForm.PLAIN);
    }

    @Test
    void oneOrdererThatPosesAsFabricsChangesNothing() {
        declare("BFT", 4);
        // Like Fabric's orderers, a scripted one serves Deliver and no status.
        new ScriptedOrderer(cluster.simNet().orderers().get(0)).start();
        cluster.replicas().subList(1, 4).forEach(TestReplica::start);
        assertThat(outcome()).isEqualTo(DataForm.PLAIN);
    }
}
