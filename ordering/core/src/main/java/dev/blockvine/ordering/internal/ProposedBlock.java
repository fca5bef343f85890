package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Wire;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;

/**
 * A proposal, with the {@link TransactionKey}s of its transactions. Its bytes are a block without
 * signatures.
 */
record ProposedBlock(LedgerBlock block, Set<TransactionKey> keys) implements Proposal {

    /** Parses a proposal, and checks only that its data matches its header and can be read. */
    static ProposedBlock parse(ByteString bytes) throws InvalidDataException {
        LedgerBlock block = LedgerBlock.parse(bytes);
        block.checkData();
        if (block.isConfig()) {
            Wire.parse(ConfigEnvelope.parser(), block.firstTransaction().data(), "its configuration");
        }
        return new ProposedBlock(block, new LinkedHashSet<>(TransactionKey.in(block)));
    }

    static ProposedBlock of(Proposal proposal) {
        return (ProposedBlock) proposal;
    }

    static boolean anyHolds(List<Proposal> proposals, TransactionKey key) {
        for (Proposal proposal : proposals) {
            if (of(proposal).keys.contains(key)) {
                return true;
            }
        }
        return false;
    }

    @Override
    public long number() {
        return block.number();
    }

    @Override
    public ByteString hash() {
        return block.hash();
    }

    @Override
    public ByteString parentHash() {
        return block.header().getPreviousHash();
    }

    @Override
    public boolean isLast() {
        return block.isConfig();
    }

    @Override
    public ByteString bytes() {
        return block.bytes();
    }
}
