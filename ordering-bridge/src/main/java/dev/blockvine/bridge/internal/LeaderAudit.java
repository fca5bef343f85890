package dev.blockvine.bridge.internal;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.BlockSignatures;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.ObjLongConsumer;
import java.util.function.Supplier;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.common.BlockHeader;
import org.hyperledger.fabric.protos.orderer.SeekInfo;
import org.hyperledger.fabric.protos.orderer.SeekPosition;

/**
 * Learns from the ordering service which blocks exist, so that an organisation's leader cannot hide blocks from the
 * organisation's other peers.
 *
 * <p>Now and then, each peer that does not lead asks an orderer for one signed header, usually the newest. A
 * <em>deputy</em>, which is one of the peers next in line to lead, asks most often. On an idle channel a deputy asks
 * for the header of the next block instead, which costs nothing until that block exists. {@link LagWatch} acts on the
 * answers.
 */
public final class LeaderAudit {
    /** The shortest interval between requests, which is the one that a deputy uses. */
    public static final Duration INTERVAL = ofSeconds(5);

    private static final Duration TICK = ofSeconds(1);
    private static final int PHASES = 1021;
    private static final Duration LONGEST_CALL = ofDays(1);

    /**
     * The factor by which the interval is multiplied if the orderer answers with whole blocks instead of headers, as
     * Fabric 2.5 does. Each such answer downloads a block that the node also gets by gossip.
     */
    private static final int WHOLE_BLOCK_FACTOR = 120;

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final ConnectionPool pool;
    private final Supplier<ChainTip> tip;
    private final Supplier<List<OrderingConfig.Address>> orderers;
    private final Supplier<Optional<Duration>> interval;
    private final ObjLongConsumer<OrderingConfig.Address> onHeight;
    private final Backoff afterFailure;
    private final Set<OrderingConfig.Address> asked = new HashSet<>();

    /**
     * The fraction of its interval that this node waits before its next request. It is random for the first request, so
     * that an organisation's peers do not all ask at once, and 1 afterwards.
     */
    private double phase;

    private int turn;
    private boolean getsWholeBlocks;
    private boolean hasFailed;

    /**
     * This is true if the last answer was the header of a block that this node lacks. The next request is then for the
     * newest header, because asking only for the next block would hide how far a slow leader has fallen behind.
     */
    private boolean mayBeFurtherAhead;

    private long askedAtNanos;
    private long restsUntilNanos;
    private long height;
    private long grownAtNanos;

    private record VerifiedHeader(long number, boolean cameWhole) {}

    /**
     * @param interval supplies the time between this node's requests, or empty while the node should not ask
     * @param onHeight gets an orderer and the height that its signed header proves
     */
    public LeaderAudit(
            NodeRuntime runtime,
            SigningIdentity signer,
            ConnectionPool pool,
            Supplier<ChainTip> tip,
            Supplier<List<OrderingConfig.Address>> orderers,
            Supplier<Optional<Duration>> interval,
            ObjLongConsumer<OrderingConfig.Address> onHeight) {
        this.runtime = runtime;
        this.signer = signer;
        this.pool = pool;
        this.tip = tip;
        this.orderers = orderers;
        this.interval = interval;
        this.onHeight = onHeight;
        this.afterFailure = new Backoff(INTERVAL, ofSeconds(30), runtime.random());
        this.turn = runtime.random().nextInt();
        this.phase = (double) Math.floorMod(turn, PHASES) / PHASES;
    }

    public void start() {
        askedAtNanos = runtime.loop().nanos();
        runtime.loop().repeat(TICK, TICK, this::tick);
    }

    private void tick() {
        EventLoop loop = runtime.loop();
        if (Invariants.rising("the chain's height", height, tip.get().height()) > height) {
            height = tip.get().height();
            grownAtNanos = loop.nanos();
        }
        Duration usual = interval.get().orElse(null);
        if (usual == null) {
            askedAtNanos = loop.nanos();
            return;
        }
        Duration wait = Durations.max(
                INTERVAL, ofNanos((long) (usual.toNanos() * phase * (getsWholeBlocks ? WHOLE_BLOCK_FACTOR : 1))));
        // A Byzantine orderer may never answer, so on a BFT channel an unanswered request does not delay the next
        // request.
        if ((asked.isEmpty() || isBft()) && loop.hasPassed(wait, askedAtNanos) && loop.nanos() >= restsUntilNanos) {
            // An orderer sends a config block whole even if only its header is asked for. So while the newest block is
            // a config block, ask for the header of the next block instead, which the orderer sends once that block
            // exists.
            boolean isQuiet = tip.get().lastConfig() == height - 1
                    || (usual.equals(INTERVAL) && loop.hasPassed(INTERVAL, grownAtNanos));
            boolean waitsForNext = hasFailed || (isQuiet && !mayBeFurtherAhead);
            hasFailed = false;
            mayBeFurtherAhead = false;
            ask(waitsForNext ? SeekInfos.at(height) : SeekInfos.NEWEST);
        }
    }

    private boolean isBft() {
        return tip.get().config().ordering().quorum() > 1;
    }

    private void ask(SeekPosition position) {
        List<OrderingConfig.Address> candidates = orderers.get();
        if (asked.containsAll(candidates)) {
            return;
        }
        OrderingConfig.Address orderer = nextOf(candidates);
        asked.add(orderer);
        askedAtNanos = runtime.loop().nanos();
        phase = 1;
        SeekInfos.sign(
                runtime,
                signer,
                tip.get().config().channel(),
                SeekInfos.range(position, position).setContentType(SeekInfo.SeekContentType.HEADER_WITH_SIG),
                request -> pool.ask(
                        orderer,
                        Methods.ORDERER_DELIVER,
                        request,
                        LONGEST_CALL,
                        answer -> onAnswer(orderer, answer),
                        cause -> onFailure(orderer)));
    }

    private OrderingConfig.Address nextOf(List<OrderingConfig.Address> candidates) {
        OrderingConfig.Address orderer;
        do {
            orderer = candidates.get(Math.floorMod(turn++, candidates.size()));
        } while (asked.contains(orderer));
        return orderer;
    }

    private void onAnswer(OrderingConfig.Address orderer, ByteString answer) {
        ChainTip chain = tip.get();
        runtime.cpu()
                .submit(
                        () -> prove(answer, chain),
                        proven -> {
                            asked.remove(orderer);
                            afterFailure.reset();
                            mayBeFurtherAhead = proven.number >= chain.height();
                            getsWholeBlocks = proven.cameWhole && !isBft();
                            askedAtNanos = runtime.loop().nanos();
                            onHeight.accept(orderer, proven.number + 1);
                        },
                        failure -> onFailure(orderer));
    }

    private static VerifiedHeader prove(ByteString answer, ChainTip chain) throws InvalidDataException {
        Block block = Wire.parse(Block.parser(), DeliverReply.blockIn(answer), "the header");
        BlockHeader header = block.getHeader();
        if (header.getNumber() == chain.height() && !header.getPreviousHash().equals(chain.hash())) {
            throw new InvalidDataException("it does not continue the chain");
        }
        if (header.getNumber() >= chain.height()) {
            BlockSignatures.check(header, LedgerBlock.signaturesOf(block.getMetadata()), chain.config());
        }
        return new VerifiedHeader(
                header.getNumber(),
                block.hasData() && LedgerBlock.lastConfigOf(block.getMetadata()) != header.getNumber());
    }

    /**
     * Handles a failed request, and makes the next request ask for the header of the chain's next block. The newest
     * header may have been rejected only because it is signed by the orderers of a configuration that this node does
     * not have yet.
     */
    private void onFailure(OrderingConfig.Address orderer) {
        asked.remove(orderer);
        hasFailed = true;
        restsUntilNanos =
                runtime.loop().nanos() + (isBft() ? 0 : afterFailure.next().toNanos());
    }
}
