package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.MetadataSlots;
import dev.blockvine.proto.internal.ParsedEnvelope;
import java.util.List;
import java.util.stream.LongStream;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.common.BlockData;
import org.hyperledger.fabric.protos.common.BlockHeader;
import org.hyperledger.fabric.protos.common.ChannelHeader;
import org.hyperledger.fabric.protos.common.Envelope;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Metadata;
import org.hyperledger.fabric.protos.common.SignatureHeader;

/** Makes blocks that parse, but are neither chained nor signed. */
public final class SampleBlocks {
    private SampleBlocks() {}

    /** Returns a block with one transaction. Every tenth block is a config block. */
    static ByteString block(long number) {
        return of(
                number,
                envelope(
                        number % 10 == 0 ? HeaderType.CONFIG : HeaderType.MESSAGE,
                        ByteString.copyFromUtf8("data " + number)));
    }

    static List<ByteString> blocks(long from, long to) {
        return LongStream.range(from, to).mapToObj(SampleBlocks::block).toList();
    }

    public static ByteString envelope(HeaderType type, ByteString data) {
        ChannelHeader header =
                ChannelHeader.newBuilder().setType(type.getNumber()).build();
        return Envelope.newBuilder()
                .setPayload(ParsedEnvelope.payload(header, SignatureHeader.getDefaultInstance(), data))
                .build()
                .toByteString();
    }

    public static ByteString of(long number, ByteString... items) {
        return Block.newBuilder()
                .setHeader(BlockHeader.newBuilder().setNumber(number))
                .setData(BlockData.newBuilder().addAllData(List.of(items)))
                .setMetadata(MetadataSlots.of(Metadata.getDefaultInstance(), 0))
                .build()
                .toByteString();
    }
}
