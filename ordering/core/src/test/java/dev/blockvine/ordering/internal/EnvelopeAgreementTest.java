package dev.blockvine.ordering.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.abort;

import com.google.protobuf.ByteString;
import com.google.protobuf.Timestamp;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.trust.internal.BlockDraft;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.ChannelHeader;
import org.junit.jupiter.api.Test;

/**
 * Checks that Blockvine agrees with Fabric's verdicts on envelopes that have odd encodings at every
 * level of nesting. It checks both an orderer that admits the envelope, and a "follower", which
 * here is any node that receives it in a block.
 */
class EnvelopeAgreementTest {
    private final JudgedChannel channel = new JudgedChannel("etcdraft");
    private final ByteString genesis = channel.genesis(channel.group);
    private final SigningIdentity writer = channel.admins.get(1);

    private ByteString envelope(long seed) {
        OddBytes odd = new OddBytes(new SplittableRandom(seed));
        ByteString time = Timestamp.newBuilder()
                .setSeconds(odd.pick(1L, 1L, -1L, Long.MAX_VALUE))
                .build()
                .toByteString();
        ByteString channelHeader = ChannelHeader.newBuilder()
                .setType(odd.random().nextInt(10) > 0 ? 3 : odd.pick(0, 1, 2, 4, 5, 99, -1))
                .setChannelId("mychannel")
                .setTxId("id")
                .build()
                .toByteString()
                .concat(odd.wrap(3, odd.sometimes(10, time)));
        ByteString signatureHeader =
                odd.wrap(1, odd.sometimes(10, writer.identity().bytes())).concat(odd.wrap(2, time));
        ByteString header =
                odd.wrap(1, odd.sometimes(5, channelHeader)).concat(odd.wrap(2, odd.sometimes(8, signatureHeader)));
        ByteString payload =
                odd.sometimes(8, odd.wrap(1, odd.sometimes(8, header)).concat(odd.wrap(2, time)));
        return odd.sometimes(6, odd.wrap(1, payload).concat(odd.wrap(2, odd.sometimes(40, writer.sign(payload)))));
    }

    private static LedgerBlock blockOf(ByteString item) throws InvalidDataException {
        return LedgerBlock.parse(
                BlockDraft.of(1, ByteString.EMPTY, List.of(item), 0).seal(List.of()));
    }

    private static boolean followerTakes(ByteString item) {
        try {
            LedgerBlock block = blockOf(item);
            block.checkData();
            return block.channel().equals("mychannel");
        } catch (InvalidDataException refused) {
            return false;
        }
    }

    /**
     * Returns true for a transaction of the system channel. A Fabric 2.5 peer accepts that type in any encoding, but no
     * orderer puts it on a channel that has peers.
     */
    private static boolean isForSystemChannel(ByteString item) {
        try {
            return blockOf(item).firstTransaction().header().getType() == 4;
        } catch (InvalidDataException unreadable) {
            return false;
        }
    }

    private static boolean ordererTakes(ByteString item, ChannelConfig config) {
        try {
            return followerTakes(JudgedChannel.admit(item, config).envelope());
        } catch (InvalidDataException | StatusException refused) {
            return false;
        }
    }

    /**
     * Each recorded line has the verdict of Fabric's orderer, and then the verdict of Fabric's peer on a block with
     * only this envelope.
     */
    @Test
    void theFollowerTakesAllThatFabricsPeerDoesAndTheOrdererNoMoreThanFabrics() throws Exception {
        Judgements fabric = Judgements.on("envelope");
        List<ByteString> items = LongStream.range(0, fabric.count())
                .mapToObj(i -> envelope(fabric.first() + i))
                .toList();
        if (fabric.cases() != null) {
            fabric.write(Stream.concat(Stream.of(genesis), items.stream()).toList());
            abort("The cases have been written for Fabric to judge");
        }
        ChannelConfig config = JudgedChannel.load(genesis);
        Map<String, Integer> tally = new TreeMap<>();
        List<String> faults = new ArrayList<>();
        for (int i = 0; i < items.size(); i++) {
            String[] verdict = fabric.columns(i);
            boolean orders = ordererTakes(items.get(i), config);
            boolean follows = followerTakes(items.get(i));
            tally.merge("orderer: Fabric " + verdict[0] + ", ours " + (orders ? "takes" : "refuses"), 1, Integer::sum);
            tally.merge("peer: Fabric " + verdict[1] + ", ours " + (follows ? "takes" : "refuses"), 1, Integer::sum);
            if ((orders && verdict[0].equals("refuses"))
                    || (!follows && verdict[1].equals("takes") && !isForSystemChannel(items.get(i)))) {
                faults.add("seed " + (fabric.first() + i) + (orders ? " is ordered" : " stalls the follower"));
            }
        }
        System.out.println(tally);
        assertThat(faults).isEmpty();
        assertThat(tally.get("orderer: Fabric takes, ours takes")).isGreaterThan(items.size() / 3);
    }

    @Test
    void groupsThatOnlyGoSkipsAreFollowedAndNotOrdered() throws Exception {
        ByteString item = withInHeader("7b".repeat(150) + "7c".repeat(150));
        assertThat(followerTakes(item)).isTrue();
        assertThatThrownBy(() -> JudgedChannel.admit(item, JudgedChannel.load(genesis)))
                .hasMessageContaining("nests more than 100 deep");
    }

    /**
     * Orderers of the first release have ordered such transactions, and their ledgers must still
     * open.
     */
    @Test
    void aVarintThatOnlyJavaReadsIsNotOrderedAndStillFollowed() throws Exception {
        ByteString item = withInHeader("78" + "ff".repeat(9) + "02");
        assertThat(followerTakes(item)).isTrue();
        assertThatThrownBy(() -> JudgedChannel.admit(item, JudgedChannel.load(genesis)))
                .hasMessageContaining("the channel header does not parse");
    }

    private ByteString withInHeader(String hex) {
        ByteString channelHeader = ChannelHeader.newBuilder()
                .setType(3)
                .setChannelId("mychannel")
                .build()
                .toByteString();
        ByteString payload = Wire.field(
                1,
                Wire.field(1, channelHeader.concat(ByteString.fromHex(hex)))
                        .concat(Wire.field(
                                2,
                                writer.header(ByteString.copyFromUtf8("nonce")).toByteString())));
        return Wire.field(1, payload).concat(Wire.field(2, writer.sign(payload)));
    }
}
