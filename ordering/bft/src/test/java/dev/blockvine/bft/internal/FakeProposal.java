package dev.blockvine.bft.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.Hashes;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.common.BlockHeader;

/**
 * A proposal that holds one named transaction. It is encoded as a block, because {@link
 * PersistentState} reads the block number when it restores a logged proposal.
 */
record FakeProposal(long number, ByteString parentHash, String transaction) implements Proposal {
    static final FakeProposal GENESIS = new FakeProposal(0, ByteString.EMPTY, "genesis");

    static FakeProposal parse(ByteString bytes) {
        try {
            BlockHeader header = Block.parseFrom(bytes).getHeader();
            return new FakeProposal(
                    header.getNumber(),
                    header.getPreviousHash(),
                    header.getDataHash().toStringUtf8());
        } catch (InvalidProtocolBufferException e) {
            throw new AssertionError(e);
        }
    }

    FakeProposal child(String next) {
        return new FakeProposal(number + 1, hash(), next);
    }

    @Override
    public ByteString hash() {
        return Hashes.sha256(bytes());
    }

    @Override
    public boolean isLast() {
        return false;
    }

    @Override
    public ByteString bytes() {
        return Block.newBuilder()
                .setHeader(BlockHeader.newBuilder()
                        .setNumber(number)
                        .setPreviousHash(parentHash)
                        .setDataHash(ByteString.copyFromUtf8(transaction)))
                .build()
                .toByteString();
    }
}
