package dev.blockvine.trust.internal;

import static com.google.protobuf.ByteString.copyFromUtf8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.BlockHeader;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Checks blocks in Fabric-X's form. The expected values, and the verdict on each block file, are those that
 * hyperledger/fabric-x-common at a4cd86f6 gave for our inputs.
 *
 * <p>Block 0 lists the certificate "one", which has a high-S signature, under SHA-256.
 *
 * <p>Block 1 has an unreadable signature header, and another header that names "one" by ID.
 *
 * <p>Config block 2 is signed by "two" with its full certificate. It changes to the consensus type arma without the
 * capability V3_0, and lists only "two", under SHA3-256. It requires both signers, and names "two" as a principal by
 * ID.
 *
 * <p>Block 3 is signed by "one" as a consenter, and by "two" by ID.
 */
class FabricXChainTest {
    private final Trust trust = new Trust(RealSignatures.portable(), List.of("xchannel"));

    private static LedgerBlock block(Object name) throws IOException, InvalidDataException {
        try (InputStream in = FabricXChainTest.class.getResourceAsStream("fabric-x/" + name + ".block")) {
            return LedgerBlock.parse(ByteString.readFrom(in));
        }
    }

    private ChainTip tipAt(int height) throws IOException, InvalidDataException {
        ChainTip tip = ChainTip.ofGenesis(block(0), trust);
        while (tip.height() < height) {
            tip = tip.verify(block(tip.height()));
        }
        return tip;
    }

    private static String dataHash(String... items) {
        return Hashes.hex(BlockForm.FABRIC_X.dataHash(
                Stream.of(items).map(ByteString::copyFromUtf8).toList()));
    }

    @Test
    void theDataHashCoversEachItemsLength() {
        assertThat(dataHash("ab", "cd")).isEqualTo("db5c456e89613f0777a7cb1e52cc65482a8d1212c44b7bc6fac0c9e20d5fed6e");
        assertThat(dataHash("a", "bcd")).isEqualTo("6d6d5b2f31c730a8587e65222a9687232c97c34424e7f8a4f7ec2b2a4a4f0393");
        assertThat(dataHash("", "x".repeat(70_000)))
                .isEqualTo("a9d42b4ecc000ccb5057ddb73ed9ee81501ddbc2883e9d19af255f7757841e53");
    }

    @Test
    void theSignedBytesAreADerSequence() {
        BlockHeader header = BlockHeader.newBuilder()
                .setNumber(128)
                .setPreviousHash(copyFromUtf8("prev"))
                .setDataHash(copyFromUtf8("data"))
                .build();
        assertThat(Hashes.hex(BlockForm.FABRIC_X.signedBytes(copyFromUtf8("value"), copyFromUtf8("who"), header)))
                .isEqualTo("3020040377686f0412301002020080040470726576040464617461040576616c7565");
        assertThat(Hashes.hex(Hashes.sha256(
                        BlockForm.FABRIC_X.signedBytes(ByteString.EMPTY, copyFromUtf8("x".repeat(300)), header))))
                .isEqualTo("bbe99d7f89523ed518bffde88cef519ad801c7f32e67913beda2b70f2f657ae5");
    }

    @Test
    void aChainWithEveryKindOfSignerVerifies() throws IOException, InvalidDataException {
        assertThat(Hashes.hex(tipAt(4).hash()))
                .isEqualTo("97fca108d1d8a6be089cd891edeb52ff0b041b375dec09220d8d88334df9d2d5");
        assertThat(tipAt(1).config().identity(block(1).firstTransaction().creator()))
                .hasToString("one (Ord)");
    }

    @ParameterizedTest
    @CsvSource({
        "1, unlisted-id, among the known ones of Ord",
        "1, other-key, the signature of one (Ord) does not verify",
        "3, former-id, among the known ones of Ord"
    })
    void anIdCountsOnlyForTheKeyThatThePresentConfigurationLists(int height, String name, String cause)
            throws IOException, InvalidDataException {
        ChainTip tip = tipAt(height);
        assertThatThrownBy(() -> tip.verify(block(name))).hasMessageContainingAll("do not meet the policy", cause);
    }

    @Test
    void endpointsThatDeliverAreDialled() throws IOException, InvalidDataException {
        assertThat(tipAt(1).config().ordering().addresses())
                .map(address -> address.endpoint().toString())
                .containsExactly("assembler:7051", "[::1]:7052", "spelt:7053");
    }

    @Test
    void theFormIsNeverTakenFromABlock() throws IOException, InvalidDataException {
        Trust others = new Trust(RealSignatures.portable(), List.of("another"));
        assertThatThrownBy(() -> ChainTip.ofGenesis(block(0), others))
                .hasMessageContainingAll("has Fabric-X's block form", BlockForm.SETTING, BlockForm.OPTION);
        assertThatThrownBy(() -> ChannelConfig.of(block(0), others)
                        .identity(block(1).firstTransaction().creator()))
                .hasMessageContaining("no PEM certificate");

        ChainTip tip = tipAt(1);
        LedgerBlock plain = LedgerBlock.parse(
                BlockDraft.of(1, tip.hash(), block(1).items(), 0).seal(List.of()));
        assertThatThrownBy(() -> tip.verify(plain))
                .hasMessageContainingAll("has Fabric's block form", BlockForm.SETTING);
    }
}
