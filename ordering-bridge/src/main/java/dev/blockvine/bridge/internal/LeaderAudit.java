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
 * Learns from ordering which blocks exist, so that a leader cannot keep that from its followers. A follower asks an orderer for one
 * signed header now and then: the newest or, for a deputy on an idle channel, that of the next block, which costs nothing until there
 * is one. {@link LagWatch} acts on the answers.
 */
public final class LeaderAudit {
    /** A deputy asks this often. */
    public static final Duration INTERVAL = ofSeconds(5);

    private static final Duration TICK = ofSeconds(1);
    private static final int PHASES = 1021;
    private static final Duration LONGEST_CALL = ofDays(1);

    /** Fabric 2.5 answers with the whole block, and each of those is a second copy. So it is asked this many times less often. */
    private static final int WHOLE_BLOCK_FACTOR = 120;

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final ConnectionPool calls;
    private final Supplier<ChainTip> tip;
    private final Supplier<List<OrderingConfig.Address>> orderers;
    private final Supplier<Optional<Duration>> interval;
    private final ObjLongConsumer<OrderingConfig.Address> onHeight;
    private final Backoff afterFailure;
    private final Set<OrderingConfig.Address> asked = new HashSet<>();

    /** The part of its interval that this node waits before its first question, so that followers do not ask together. */
    private double phase;

    private int turn;
    private boolean getsWholeBlocks;
    private boolean hasFailed;

    /** True after a header beyond the chain. Asking only for the next block would hide how far a leader that drips has fallen behind. */
    private boolean mayBeFurtherAhead;

    private long askedAtNanos;
    private long restsUntilNanos;
    private long height;
    private long grownAtNanos;

    private record Proven(long number, boolean cameWhole) {}

    /**
     * @param interval between this node's questions; empty while it is not to ask
     * @param onHeight gets an orderer, and the height that its signed header shows
     */
    public LeaderAudit(
            NodeRuntime runtime,
            SigningIdentity signer,
            ConnectionPool calls,
            Supplier<ChainTip> tip,
            Supplier<List<OrderingConfig.Address>> orderers,
            Supplier<Optional<Duration>> interval,
            ObjLongConsumer<OrderingConfig.Address> onHeight) {
        this.runtime = runtime;
        this.signer = signer;
        this.calls = calls;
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
        if (tip.get().height() > height) {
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
        // A BFT orderer may sit on the question, so there the others are asked meanwhile.
        if ((asked.isEmpty() || mayLie()) && loop.hasPassed(wait, askedAtNanos) && loop.nanos() >= restsUntilNanos) {
            // A config block comes whole, whatever is asked for.
            boolean isQuiet = tip.get().lastConfig() == height - 1
                    || (usual.equals(INTERVAL) && loop.hasPassed(INTERVAL, grownAtNanos));
            boolean waitsForNext = hasFailed || (isQuiet && !mayBeFurtherAhead);
            hasFailed = false;
            mayBeFurtherAhead = false;
            ask(waitsForNext ? SeekInfos.at(height) : SeekInfos.NEWEST);
        }
    }

    private boolean mayLie() {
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
                request -> calls.ask(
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
                            getsWholeBlocks = proven.cameWhole && !mayLie();
                            askedAtNanos = runtime.loop().nanos();
                            onHeight.accept(orderer, proven.number + 1);
                        },
                        failure -> onFailure(orderer));
    }

    private static Proven prove(ByteString answer, ChainTip chain) throws InvalidDataException {
        Block block = Wire.parse(Block.parser(), DeliverReply.blockIn(answer), "the header");
        BlockHeader header = block.getHeader();
        if (header.getNumber() == chain.height() && !header.getPreviousHash().equals(chain.hash())) {
            throw new InvalidDataException("it does not continue the chain");
        }
        if (header.getNumber() >= chain.height()) {
            BlockSignatures.check(header, LedgerBlock.signaturesOf(block.getMetadata()), chain.config());
        }
        return new Proven(
                header.getNumber(),
                block.hasData() && LedgerBlock.lastConfigOf(block.getMetadata()) != header.getNumber());
    }

    /** The newest header may be signed by orderers of a configuration that this node lacks, so it then asks for the next. */
    private void onFailure(OrderingConfig.Address orderer) {
        asked.remove(orderer);
        hasFailed = true;
        restsUntilNanos =
                runtime.loop().nanos() + (mayLie() ? 0 : afterFailure.next().toNanos());
    }
}
