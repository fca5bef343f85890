package dev.blockvine.node.server.internal.operations;

import static java.time.Duration.ofDays;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.MemberStatus;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

class StatusPageTest {
    private static final String HOSTILE = "\"'><script>alert(1)</script><img src=x>%s";

    @Test
    void whateverPeersSupplyStaysText() {
        NodeStatus.Builder status =
                NodeStatus.newBuilder().setName(HOSTILE).setMspId(HOSTILE).addWarnings(HOSTILE);
        status.addRecentRefusalsBuilder().setKind(HOSTILE).setReason(HOSTILE);
        status.addChannelsBuilder()
                .setName(HOSTILE)
                .setRole("peer")
                .setLeader(HOSTILE)
                .setSource("relay x" + HOSTILE)
                .setBehind(HOSTILE)
                .addFollowers(HOSTILE)
                .addWarnings("x" + HOSTILE)
                .addMembersBuilder()
                .setEndpoint(HOSTILE)
                .setMspId(HOSTILE)
                .setHeight(-1);
        String page = new StatusPage(new NodeSample(Instant.EPOCH, status.build(), Map.of()), new MetricHistory(), "1")
                .render();
        assertThat(page).doesNotContain("<script", "<img", "\"'>").contains("&quot;&#39;&gt;&lt;script&gt;alert(1)");
    }

    @Test
    void theHistoryKeepsTheLastSamplesOfMembersThatAreStillThere() {
        ByteString member = ByteString.copyFromUtf8("m");
        MetricHistory history = new MetricHistory();
        ChannelStatus.Builder channel = ChannelStatus.newBuilder()
                .setName("main")
                .addMembers(MemberStatus.newBuilder().setPkiId(member).setHeight(100));
        for (int i = 1; i <= 200; i++) {
            history.add(NodeStatus.newBuilder()
                    .addChannels(
                            channel.setHeight(i).setBlockBytesCommitted(10L * i).setBlockBytesReceived(15L * i))
                    .build());
        }
        assertThat(history.of("main", member, MetricHistory.Figure.LAG))
                .hasSize(MetricHistory.SAMPLES)
                .startsWith(0.0)
                .endsWith(99.0, 100.0);
        assertThat(history.of("main", ByteString.EMPTY, MetricHistory.Figure.COPIES))
                .containsOnly(1.5);
        history.add(NodeStatus.newBuilder().addChannels(channel.clearMembers()).build());
        assertThat(history.of("main", member, MetricHistory.Figure.LAG)).isEmpty();
    }

    @Test
    void anExpiryIsWarnedOfThirtyDaysBefore() {
        X509Certificate certificate = Organisation.create(
                        "Org1MSP", "org1", KeyType.ECDSA_P256, Instant.EPOCH.plus(ofDays(10)), new SplittableRandom(1))
                .authority()
                .own()
                .certificate();
        Instant end = certificate.getNotAfter().toInstant();
        CertificateSet certificates = new CertificateSet(Map.of("signing", certificate), List.of());
        assertThat(certificates.warnings(end.minus(ofDays(31)))).isEmpty();
        assertThat(certificates.warnings(end.minus(ofDays(29))))
                .singleElement()
                .asString()
                .contains("signing certificate expires at " + end);
        assertThatThrownBy(certificates::checkValidNow).hasMessageContaining("not valid now");
    }
}
