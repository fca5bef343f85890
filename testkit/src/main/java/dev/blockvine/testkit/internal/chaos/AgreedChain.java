package dev.blockvine.testkit.internal.chaos;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.trust.internal.ChainTip;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/**
 * Holds the one chain that every node has to deliver. A block is verified in full when the first node delivers it, and
 * later copies are compared with that first copy.
 */
final class AgreedChain {
    private final List<ByteString> hashes = new ArrayList<>();
    private final Consumer<LedgerBlock> onNew;
    private ChainTip tip;

    AgreedChain(ChainTip origin, Consumer<LedgerBlock> onNew) {
        this.tip = origin;
        this.onNew = onNew;
        hashes.add(origin.hash());
    }

    ChainTip tip() {
        return tip;
    }

    void check(NodeHandle from, LedgerBlock block) {
        try {
            if (block.number() >= tip.height()) {
                tip = tip.verify(block);
                hashes.add(block.hash());
                onNew.accept(block);
                return;
            }
            block.checkData();
            if (!block.hash().equals(hashes.get(Math.toIntExact(block.number())))) {
                throw new InvalidDataException("other nodes have another");
            }
        } catch (InvalidDataException e) {
            throw new InvariantViolation(
                    InvariantViolation.NO_FORK,
                    from + " delivered a false block " + block.number() + ": " + e.reason());
        }
    }
}
