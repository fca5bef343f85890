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
 * Verifies pruned blocks, which are older than the oldest block that a ledger keeps. It takes them in order, from a
 * given number on.
 *
 * <p>If the config block that governs a block is known, the block is verified like a new one. The oldest known config
 * block is the <em>anchor</em>. A block before the anchor is genuine if the anchor's orderers signed it, or if the hash
 * chain leads from it to a block that they signed or to the anchor. Fetching later blocks in order to follow that hash
 * chain is a <em>walk</em>. Walked blocks are fetched twice: once to reach the trusted end of the walk, and once to
 * hand them to the reader.
 *
 * <p>Only one thread may use a verifier at a time.
 */
final class PrunedBlockVerifier {
    /**
     * The most block hashes that one walk remembers. If a walk is longer, then once the reader has been given the
     * remembered blocks, the rest is walked again. Walking stops once a config block has been verified, since its
     * configuration verifies the later blocks.
     */
    static final int MAX_HASHES = 1 << 16;

    private final ChainTip known;
    private final long anchorNumber;
    private final ByteString anchorLink;
    private final Deque<ByteString> hashes = new ArrayDeque<>();
    private @Nullable ChainTip tip;
    private long next;
    private ByteString link = ByteString.EMPTY;

    /**
     * The number of the next block of the walk, or -1 if no walk is under way. That block must name {@link #walkedLink}
     * as its previous hash.
     */
    private long walked = -1;

    private ByteString walkedLink = ByteString.EMPTY;

    /** @param config a trusted config block, which either governs block {@code next} or is the anchor */
    PrunedBlockVerifier(long next, LedgerBlock config, Trust trust) throws InvalidDataException {
        this.known = ChainTip.ofTrusted(config, trust);
        this.anchorNumber = config.number();
        this.anchorLink = config.header().getPreviousHash();
        this.tip = config.number() < next ? known : null;
        this.next = next;
    }

    /** Returns the number of the block that the reader gets next. */
    long next() {
        return next;
    }

    /** Returns the number of the block that {@link #take} expects next. */
    long wanted() {
        return isWalking() ? walked : next;
    }

    /** Returns the number of the last block worth asking for, if the reader stops at {@code last}. */
    long wantedUpTo(long last) {
        return isWalking() ? anchorNumber - 1 : last;
    }

    /**
     * Takes the {@link #wanted} block. Returns it if it is the reader's next block and is verified, or empty if more
     * blocks are needed first.
     *
     * @param mayWalk whether a block that the anchor's orderers did not sign may start a walk. It is false while
     *     another source may have a copy with better signatures, since no hash covers signatures.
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
        LedgerBlock verified = signed.isPresent() ? signed.get() : BlockSignatures.withoutPadding(block);
        if (verified.isConfig()) {
            tip = ChainTip.ofTrusted(verified, known.config().trust());
        }
        hashes.poll();
        return handOn(verified);
    }

    /** Forgets an unfinished walk, because its source has failed. */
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
