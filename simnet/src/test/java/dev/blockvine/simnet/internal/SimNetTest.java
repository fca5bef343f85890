package dev.blockvine.simnet.internal;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.Organisation;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SimNetTest {
    private static List<ByteString> peerIdentities(long seed) {
        return new SimNet(seed)
                .addOrg("org1", 4).members().stream()
                        .map(member -> member.signer().identity().bytes())
                        .toList();
    }

    @Test
    void theSeedPicksTheKeysOfPeers() {
        assertThat(peerIdentities(1))
                .doesNotHaveDuplicates()
                .isEqualTo(peerIdentities(1))
                .isNotEqualTo(peerIdentities(2));
    }

    @Test
    void whatOneNetworkIssuesDoesNotChangeWhatTheNextGets() {
        SimOrg first = new SimNet(1).addOrg("org1", 0);
        ByteString enrolled = first.enrol("extra", Organisation.PEER).identity().bytes();
        first.identity("between", Organisation.CLIENT);

        assertThat(first.enrol("extra", Organisation.PEER).identity().bytes()).isNotEqualTo(enrolled);
        assertThat(new SimNet(1)
                        .addOrg("org1", 0)
                        .enrol("extra", Organisation.PEER)
                        .identity()
                        .bytes())
                .isEqualTo(enrolled);
    }

    @Test
    void anOrganisationsOwnAuthoritiesAreTheCachedOnesAndAnUnknownOnesAreNot() {
        SimNet net = new SimNet(1);
        SimOrg org = net.addOrg("org1", 0);

        assertThat(org.organisation().definition()).isEqualTo(org.definition());
        assertThat(net.unknownOrganisation("org1").definition()).isNotEqualTo(org.definition());
    }

    @ParameterizedTest
    @ValueSource(strings = {"solo", "BFT", "etcdraft", "kafka"})
    void aPlanMakesAValidGenesisBlockForEachEngine(String engine) throws InvalidDataException {
        SimNet net = new SimNet(1);
        ChannelPlan plan = net.plan("main", engine, net.addOrderers(4), List.of(net.addOrg("org1", 3)));

        ChannelConfig config =
                ChainTip.ofGenesis(net.genesis(plan), net.trust()).config();

        assertThat(config.ordering().consensus().getType()).isEqualTo(engine);
        assertThat(config.applicationOrgs()).containsOnlyKeys("org1");
    }
}
