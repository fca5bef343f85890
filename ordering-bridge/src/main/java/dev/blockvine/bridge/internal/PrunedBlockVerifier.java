package dev.blockvine.bridge.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.trust.internal.BlockSignatures;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.msp.Trust;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Proves that blocks from below a ledger's window are genuine, one after the other from some number on.
 *
 * <p>A block for which the governing config block is known is checked like a new one. Before the oldest known config block,
 * the anchor, a block is genuine if the anchor's orderers signed it, or if hashes chain it to such a block or to the
 * anchor. The chain runs forwards, so those blocks are read twice: once to find where it ends, and once to hand them on.
 *
 * <p>Only one thread uses it at a time.
 */
final class PrunedBlockVerifier {
    /** A longer chain is walked again for each this many blocks, until a config block comes by. */
    static final int MAX_HASHES = 1 << 16;

    private final ChainTip known;
    private final long anchorNumber;
    private final ByteString anchorLink;
    private final Deque<ByteString> hashes = new ArrayDeque<>();
    private @Nullable ChainTip tip;
    private long next;
    private ByteString link = ByteString.EMPTY;

    /** While the chain is being walked, the block that comes next and the hash that it must name; otherwise -1. */
    private long walked = -1;

    private ByteString walkedLink = ByteString.EMPTY;

    /** @param config a trusted config block: the one that governs block {@code next}, or else the anchor */
    PrunedBlockVerifier(long next, LedgerBlock config, Trust trust) throws InvalidDataException {
        this.known = ChainTip.ofTrusted(config, trust);
        this.anchorNumber = config.number();
        this.anchorLink = config.header().getPreviousHash();
        this.tip = config.number() < next ? known : null;
        this.next = next;
    }

    /** The number of the block that is handed on next. */
    long next() {
        return next;
    }

    /** The number of the block to {@link #take} next. */
    long wanted() {
        return isWalking() ? walked : next;
    }

    /** The last block worth asking for, if the reader stops at {@code last}. */
    long wantedUpTo(long last) {
        return isWalking() ? anchorNumber - 1 : last;
    }

    /**
     * Returns the block if it is the next one and is proven; empty if more blocks are needed first.
     *
     * @param mayWalk false while another source may have the block with better signatures, which no hash covers
     */
    Optional<LedgerBlock> take(ByteString bytes, boolean mayWalk) throws InvalidDataException {
        LedgerBlock block = LedgerBlock.parse(bytes);
        block.checkNumber(wanted());
        ByteString expectedLink = isWalking() ? walkedLink : link;
        if (!expectedLink.isEmpty()) {
            block.checkFollows(expectedLink);
        }
        if (block.number() == anchorNumber - 1 && !block.hash().equals(anchorLink)) {
            throw new InvalidDataException("the trusted config block does not follow it");
        }
        if (tip != null) {
            ChainTip.Step step = tip.skipTo(block).step(block);
            tip = step.after();
            return handOn(step.block());
        }
        block.checkData(known.config().form());
        Optional<LedgerBlock> signed = signedByAnchor(block);
        if (!isWalking() && !hashes.isEmpty()) {
            if (!block.hash().equals(hashes.element())) {
                throw new InvalidDataException("it is not the block that later ones are chained to");
            }
        } else if (signed.isEmpty()) {
            return walk(block, mayWalk);
        } else if (isWalking()) {
            walked = -1;
            return Optional.empty();
        }
        LedgerBlock proven = signed.isPresent() ? signed.get() : BlockSignatures.withoutPadding(block);
        if (proven.isConfig()) {
            tip = ChainTip.ofTrusted(proven, known.config().trust());
        }
        hashes.poll();
        return handOn(proven);
    }

    /** Forgets a chain whose end has not been found, as its source has failed. */
    void abandonWalk() {
        if (isWalking()) {
            walked = -1;
            hashes.clear();
        }
    }

    private Optional<LedgerBlock> walk(LedgerBlock block, boolean mayWalk) throws InvalidDataException {
        if (!mayWalk && !isWalking() && block.number() > 0 && block.number() < anchorNumber - 1) {
            throw new InvalidDataException("the orderers of config block " + anchorNumber + " have not signed it");
        }
        if (hashes.size() < MAX_HASHES) {
            hashes.add(block.hash());
        }
        walked = block.number() + 1 == anchorNumber ? -1 : block.number() + 1;
        walkedLink = block.hash();
        return Optional.empty();
    }

    private Optional<LedgerBlock> signedByAnchor(LedgerBlock block) {
        try {
            return Optional.of(BlockSignatures.check(block, known.config()));
        } catch (InvalidDataException byOthers) {
            return Optional.empty();
        }
    }

    private boolean isWalking() {
        return walked >= 0;
    }

    private Optional<LedgerBlock> handOn(LedgerBlock block) {
        next++;
        link = block.hash();
        return Optional.of(block);
    }
}
