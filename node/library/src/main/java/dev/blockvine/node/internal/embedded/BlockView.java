package dev.blockvine.node.internal.embedded;

import com.google.protobuf.ByteString;
import dev.blockvine.node.Block;
import dev.blockvine.node.Transaction;
import dev.blockvine.proto.internal.DataForm;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Wire;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.hyperledger.fabric.protos.msp.SerializedIdentity;

/** Presents a {@link LedgerBlock} as the public {@link Block}. */
record BlockView(LedgerBlock block) implements Block {
    @Override
    public long number() {
        return block.number();
    }

    @Override
    public String hash() {
        return Hashes.hex(block.hash());
    }

    @Override
    public boolean isConfig() {
        return block.isConfig();
    }

    @Override
    public List<Transaction> transactions() {
        List<Transaction> readable = new ArrayList<>();
        for (int index = 0; index < block.items().size() && !isConfig(); index++) {
            try {
                readable.add(new TransactionView(
                        number(),
                        index,
                        block.items().get(index),
                        dev.blockvine.proto.internal.ParsedEnvelope.parse(
                                block.items().get(index))));
            } catch (InvalidDataException unreadable) {
                // A transaction that does not parse is left out. Every node leaves out the same ones.
            }
        }
        return Collections.unmodifiableList(readable);
    }

    @Override
    public byte[] bytes() {
        return block.bytes().toByteArray();
    }

    @Override
    public String toString() {
        return "block " + number();
    }

    private record TransactionView(
            long blockNumber, int index, ByteString encoded, dev.blockvine.proto.internal.ParsedEnvelope parsed)
            implements Transaction {
        @Override
        public String id() {
            return parsed.computedId();
        }

        @Override
        public String mspId() {
            try {
                return Wire.parse(SerializedIdentity.parser(), parsed.creator(), "the creator")
                        .getMspid();
            } catch (InvalidDataException unreadable) {
                return "";
            }
        }

        @Override
        public byte[] creator() {
            return parsed.creator().toByteArray();
        }

        @Override
        public byte[] data() {
            return DataForm.decode(parsed.header(), parsed.data()).toByteArray();
        }

        @Override
        public byte[] envelope() {
            return encoded.toByteArray();
        }

        @Override
        public String toString() {
            return "transaction " + index + " of block " + blockNumber;
        }
    }
}
