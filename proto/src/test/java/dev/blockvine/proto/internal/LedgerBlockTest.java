package dev.blockvine.proto.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.common.BlockData;
import org.hyperledger.fabric.protos.common.BlockHeader;
import org.hyperledger.fabric.protos.common.ChannelHeader;
import org.hyperledger.fabric.protos.common.Envelope;
import org.hyperledger.fabric.protos.common.Metadata;
import org.hyperledger.fabric.protos.common.SignatureHeader;
import org.junit.jupiter.api.Test;

class LedgerBlockTest {
    private static ByteString transaction(String data) {
        ChannelHeader header =
                ChannelHeader.newBuilder().setChannelId("mychannel").build();
        return Envelope.newBuilder()
                .setPayload(ParsedEnvelope.payload(
                        header, SignatureHeader.getDefaultInstance(), ByteString.copyFromUtf8(data)))
                .setSignature(ByteString.copyFromUtf8("signature of " + data))
                .build()
                .toByteString();
    }

    private static Block.Builder block(ByteString... items) {
        Metadata signatures = Metadata.newBuilder()
                .setValue(MetadataSlots.signedValue(3, ByteString.EMPTY))
                .build();
        return Block.newBuilder()
                .setHeader(BlockHeader.newBuilder().setNumber(7).setDataHash(BlockForm.FABRIC.dataHash(List.of(items))))
                .setData(BlockData.newBuilder().addAllData(List.of(items)))
                .setMetadata(MetadataSlots.of(signatures, 3));
    }

    private static void check(Block.Builder block) throws InvalidDataException {
        LedgerBlock.parse(block.build().toByteString()).checkData();
    }

    @Test
    void headerHashPadsANumberWhoseTopBitIsSet() {
        BlockHeader header = BlockHeader.newBuilder()
                .setNumber(128)
                .setDataHash(ByteString.copyFrom(new byte[32]))
                .build();
        assertThat(Hashes.hex(BlockHeaders.encode(header))).startsWith("30280202008004000420");
        assertThat(Hashes.hex(BlockHeaders.hash(header)))
                .isEqualTo("afa3a0f87378f9eda14f1d2bb892d157db1e1d072b466642a7350e23685c9481");
    }

    @Test
    void headerEncodingUsesLongLengths() {
        BlockHeader header = BlockHeader.newBuilder()
                .setNumber(-1)
                .setPreviousHash(ByteString.copyFrom(new byte[300]))
                .build();
        assertThat(Hashes.hex(BlockHeaders.encode(header)))
                .startsWith("3082013d" + "020900ffffffffffffffff" + "0482012c");
    }

    @Test
    void anOrderersBlockKeepsItsBytes() throws Exception {
        ByteString bytes = block(transaction("a"), transaction("b")).build().toByteString();
        LedgerBlock parsed = LedgerBlock.parse(bytes);
        assertThat(parsed.bytes()).isSameAs(bytes);
        assertThat(parsed.lastConfig()).isEqualTo(3);
        assertThat(parsed.channel()).isEqualTo("mychannel");
    }

    @Test
    void whatOrderersDoNotSignIsDropped() throws Exception {
        Block clean = block(transaction("a")).build();
        Block.Builder padded = clean.toBuilder();
        for (int slot = 1; slot < MetadataSlots.COUNT; slot++) {
            padded.getMetadataBuilder().setMetadata(slot, ByteString.copyFromUtf8("made up"));
        }
        ByteString withUnknownField = Wire.append(padded.build(), 99, ByteString.copyFromUtf8("stowaway"));
        assertThat(LedgerBlock.parse(withUnknownField).bytes()).isEqualTo(clean.toByteString());
    }

    @Test
    void anEnvelopeMayEndInUnknownFieldsButNotStartWithThem() throws Exception {
        ByteString unknown = Wire.field(9, ByteString.copyFromUtf8("extra"));
        check(block(transaction("a").concat(unknown), transaction("b")));
        assertThatThrownBy(() -> check(block(transaction("a"), unknown.concat(transaction("b")))))
                .hasMessageContaining("transaction 1");
    }

    @Test
    void emptyAndUnsignedAndAlteredBlocksAreRefused() throws Exception {
        ByteString unsigned = Envelope.parseFrom(transaction("a")).toBuilder()
                .clearSignature()
                .build()
                .toByteString();
        Block.Builder altered = block(transaction("a"));
        altered.getDataBuilder().setData(0, transaction("b"));
        assertThatThrownBy(() -> check(block())).hasMessageContaining("no transaction");
        assertThatThrownBy(() -> check(block(unsigned))).hasMessageContaining("transaction 0");
        assertThatThrownBy(() -> check(altered)).hasMessageContaining("data hash");
    }

    @Property(seed = "1", tries = 500)
    void noOtherBoundariesPassForTheSameData(@ForAll @Size(max = 3) Set<@IntRange(min = 1, max = 110) Integer> cuts)
            throws Exception {
        List<ByteString> original = List.of(transaction("same"), transaction("same"), transaction("other"));
        ByteString joined = ByteString.copyFrom(original);
        List<ByteString> items = new ArrayList<>();
        int start = 0;
        for (int cut : new TreeSet<>(cuts)) {
            items.add(joined.substring(start, cut));
            start = cut;
        }
        items.add(joined.substring(start));
        Block.Builder recut = block(items.toArray(ByteString[]::new));
        if (items.equals(original)) {
            check(recut);
        } else {
            assertThatThrownBy(() -> check(recut)).isInstanceOf(InvalidDataException.class);
        }
    }

    @Test
    void twoEqualTransactionsRunTogetherAreRefused() {
        assertThatThrownBy(() -> check(block(transaction("a").concat(transaction("a")))))
                .hasMessageContaining("transaction 0");
    }

    @Test
    void transactionIdIsTheHashOfNonceAndCreator() {
        assertThat(ParsedEnvelope.idOf(ByteString.copyFromUtf8("a"), ByteString.copyFromUtf8("bc")))
                .isEqualTo("ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
    }
}
