package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.CodedInputStream;
import java.io.IOException;
import org.hyperledger.fabric.protos.common.ChannelHeader;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.peer.ChaincodeHeaderExtension;
import org.hyperledger.fabric.protos.peer.ChaincodeID;

/**
 * How a transaction carries an application's data.
 *
 * <p>A Fabric peer parses the data of every endorser transaction, valid or not. If that fails, it serves no filtered block from there on,
 * and some data makes it panic. So an application's bytes never stand as the data of an endorser transaction.
 */
public enum DataForm {
    /** A transaction of type {@code MESSAGE} with the data as it is. Fabric peers do not look into it, and every Blockvine node reads it. */
    PLAIN,

    /**
     * An endorser transaction without actions, which holds the data in a field that Fabric does not know. This form is for Fabric's
     * SmartBFT orderers, which accept a transaction of any other type and then stall on it.
     */
    WRAPPED;

    private static final int DATA_FIELD = 2047;

    /**
     * The header's extension that marks a wrapped transaction. No chaincode can have this name. The mark is in the header because the
     * data of older transactions may be any bytes, also ones that look wrapped.
     */
    private static final ByteString MARK = ChaincodeHeaderExtension.newBuilder()
            .setChaincodeId(ChaincodeID.newBuilder().setName("blockvine.data"))
            .build()
            .toByteString();

    /** The start of a channel header for a transaction of this form. */
    public ChannelHeader.Builder header() {
        return this == PLAIN
                ? ChannelHeader.newBuilder().setType(HeaderType.MESSAGE_VALUE)
                : ChannelHeader.newBuilder()
                        .setType(HeaderType.ENDORSER_TRANSACTION_VALUE)
                        .setExtension(MARK);
    }

    /** What goes into the payload's {@code data} field. */
    public ByteString encode(ByteString data) {
        return this == PLAIN ? data : Wire.field(DATA_FIELD, data);
    }

    /** Returns the bytes that were submitted. Anything but an exactly wrapped transaction gives its payload's data as it is. */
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
