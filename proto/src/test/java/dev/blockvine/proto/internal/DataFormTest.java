package dev.blockvine.proto.internal;

import static com.google.protobuf.ByteString.copyFromUtf8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import org.hyperledger.fabric.protos.common.ChannelHeader;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class DataFormTest {
    private static final ByteString HELLO = copyFromUtf8("hello");
    private static final ChannelHeader MARKED = DataForm.WRAPPED.header().build();

    @Test
    void bothFormsHaveTheBytesThatLedgersHold() {
        assertThat(DataForm.PLAIN.header().build()).isEqualTo(ChannelHeader.getDefaultInstance());
        assertThat(DataForm.PLAIN.encode(HELLO)).isEqualTo(HELLO);
        assertThat(MARKED.toByteString())
                .isEqualTo(ByteString.fromHex("08033a121210120e").concat(copyFromUtf8("blockvine.data")));
        assertThat(DataForm.WRAPPED.encode(HELLO))
                .isEqualTo(ByteString.fromHex("fa7f05").concat(HELLO));
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1, 127, 128, 16_383, 16_384, 3_000_000})
    void wrappedDataIsAnEndorserTransactionWithoutActionsAndComesBack(int size) throws InvalidProtocolBufferException {
        byte[] bytes = new byte[size];
        new java.util.Random(size).nextBytes(bytes);
        ByteString data = ByteString.copyFrom(bytes);
        ByteString wrapped = DataForm.WRAPPED.encode(data);
        assertThat(org.hyperledger.fabric.protos.peer.Transaction.parseFrom(wrapped)
                        .getActionsList())
                .isEmpty();
        assertThat(DataForm.decode(MARKED, wrapped)).isEqualTo(data);
    }

    @Test
    void dataThatOnlyLooksWrappedStaysAsItIs() {
        ByteString lookalike = DataForm.WRAPPED.encode(HELLO);
        ChannelHeader old = ChannelHeader.newBuilder()
                .setType(HeaderType.ENDORSER_TRANSACTION_VALUE)
                .build();
        assertThat(DataForm.decode(old, lookalike)).isEqualTo(lookalike);
        assertThat(DataForm.decode(DataForm.PLAIN.header().build(), lookalike)).isEqualTo(lookalike);
        assertThat(DataForm.decode(MARKED, DataForm.WRAPPED.encode(lookalike))).isEqualTo(lookalike);
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "fa", "fa7f", "fa7f0261", "fa7f016161", "fa7f810061", "0a0161", "fa7fffffffff0f61"})
    void aMarkOnDataThatIsNotWrappedExactlyChangesNothing(String hex) {
        assertThat(DataForm.decode(MARKED, ByteString.fromHex(hex))).isEqualTo(ByteString.fromHex(hex));
    }
}
