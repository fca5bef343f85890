package dev.blockvine.testkit.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.trust.internal.BlockDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.List;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.common.BlockData;

/** False copies of a true block. */
final class Forgeries {
    private Forgeries() {}

    static ByteString edit(ByteString block, Consumer<Block.Builder> change) {
        try {
            Block.Builder copy = Block.parseFrom(block).toBuilder();
            change.accept(copy);
            return copy.build().toByteString();
        } catch (InvalidProtocolBufferException e) {
            throw new IllegalArgumentException(e);
        }
    }

    /** Its data hash and signatures still check. */
    static ByteString merged(ByteString block) {
        return edit(
                block,
                copy -> copy.setData(BlockData.newBuilder()
                        .addData(ByteString.copyFrom(copy.getData().getDataList()))));
    }

    static List<ByteString> all(LedgerBlock block, SigningIdentity notAnOrderer) {
        BlockDraft draft = BlockDraft.of(block, ByteString.EMPTY);
        return List.of(
                merged(block.bytes()),
                edit(
                        block.bytes(),
                        copy -> copy.getDataBuilder().addData(block.items().get(0))),
                draft.seal(List.of()),
                draft.seal(List.of(draft.sign(notAnOrderer, ByteString.EMPTY))),
                block.bytes().substring(0, block.size() / 2));
    }
}
