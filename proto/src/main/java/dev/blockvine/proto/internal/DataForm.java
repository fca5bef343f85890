package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.CodedInputStream;
import java.io.IOException;
import org.hyperledger.fabric.protos.common.ChannelHeader;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.peer.ChaincodeHeaderExtension;
import org.hyperledger.fabric.protos.peer.ChaincodeID;

/**
 * The way in which a transaction carries an application's data.
 *
 * <p>A Fabric peer parses the data of every endorser transaction, valid or not. If that fails, the peer serves no
 * filtered block from there on, and some data makes it panic. So an application's bytes are never used directly as the
 * data of an endorser transaction.
 */
public enum DataForm {
    /**
     * A transaction of type {@code MESSAGE} that holds the data unchanged. Fabric peers do not parse the data, and
     * every Blockvine node can read it.
     */
    PLAIN,

    /**
     * An endorser transaction without actions, which holds the data in a field that Fabric does not know. This form is for Fabric's
     * SmartBFT orderers, which accept a transaction of any other type and then stall on it.
     */
    WRAPPED;

    private static final int DATA_FIELD = 2047;

    /**
     * The value of the channel header's extension field that marks a transaction as {@link
     * #WRAPPED}. It names a chaincode that cannot exist. The mark is in the header because the data
     * of an unmarked transaction may be any bytes, including bytes that look wrapped.
     */
    private static final ByteString MARK = ChaincodeHeaderExtension.newBuilder()
            .setChaincodeId(ChaincodeID.newBuilder().setName("blockvine.data"))
            .build()
            .toByteString();

    /** Returns a channel header with the type and extension of this form, for the caller to complete. */
    public ChannelHeader.Builder header() {
        return this == PLAIN
                ? ChannelHeader.newBuilder().setType(HeaderType.MESSAGE_VALUE)
                : ChannelHeader.newBuilder()
                        .setType(HeaderType.ENDORSER_TRANSACTION_VALUE)
                        .setExtension(MARK);
    }

    /** Returns the bytes that go into the payload's {@code data} field. */
    public ByteString encode(ByteString data) {
        return this == PLAIN ? data : Wire.field(DATA_FIELD, data);
    }

    /**
     * Returns the bytes that the application submitted. If the transaction is marked as wrapped,
     * and is wrapped exactly as {@link #encode} does it, the data is unwrapped. Otherwise {@code
     * payloadData} is returned unchanged.
     */
    public static ByteString decode(ChannelHeader header, ByteString payloadData) {
        if (header.getType() != HeaderType.ENDORSER_TRANSACTION_VALUE
                || !header.getExtension().equals(MARK)) {
            return payloadData;
        }
        try {
            CodedInputStream input = payloadData.newCodedInput();
            input.readRawVarint32();
            input.readRawVarint32();
            int start = input.getTotalBytesRead();
            ByteString data = payloadData.substring(start);
            ByteString wrapped = WRAPPED.encode(data);
            return wrapped.size() == payloadData.size() && payloadData.startsWith(wrapped.substring(0, start))
                    ? data
                    : payloadData;
        } catch (IOException cutShort) {
            return payloadData;
        }
    }
}
