package dev.blockvine.bridge.internal;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.BlockSignatures;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.Signer;
import java.time.Duration;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.common.BlockHeader;
import org.hyperledger.fabric.protos.orderer.SeekInfo;
import org.hyperledger.fabric.protos.orderer.SeekPosition;

/**
 * Catches a leader that declares itself and brings no blocks. Every few seconds a deputy asks an orderer for one signed
 * header: the newest while blocks flow, and otherwise that of the next block, which costs nothing until there is one. If the
 * block does not follow its header in time, the leader is accused.
 */
public final class LeaderAudit {
    private static final Duration TICK = ofSeconds(1);
    private static final Duration INTERVAL = ofSeconds(5);
    private static final Duration WITHOUT_ANY_BLOCK = ofSeconds(5);
    private static final Duration WITHOUT_THAT_BLOCK = ofSeconds(30);
    private static final Duration LONGEST_CALL = ofDays(1);

    /** Fabric 2.5 answers with the whole block, and each of those is a second copy. */
    private static final Duration INTERVAL_FOR_WHOLE_BLOCKS = ofMinutes(10);

    private final NodeRuntime runtime;
    private final Signer signer;
    private final SharedCalls calls;
    private final Supplier<ChainTip> tip;
    private final Supplier<List<OrderingConfig.Address>> orderers;
    private final BooleanSupplier isOnDuty;
    private final BooleanSupplier isBlockUnderWay;
    private final Accuser accuser;
    private final Backoff afterFailure;
    private int turn;
    private boolean asking;
    private long askAtNanos;
    private long height;
    private long grownAtNanos;

    /** A block that is proven to exist, and since when. */
    private long owed = -1;

    private long owedAtNanos;

    /** Acts on an accusation. */
    public interface Accuser {
        /** Returns false if it is too early to tell, as when the leader may be gone rather than false. */
        boolean accuse(Duration overdue, String why);
    }

    private record Proven(long number, boolean cameWhole) {}

    /** @param isOnDuty false while this node is no deputy, or is itself the reason why its chain does not grow */
    public LeaderAudit(
            NodeRuntime runtime,
            Signer signer,
            SharedCalls calls,
            Supplier<ChainTip> tip,
            Supplier<List<OrderingConfig.Address>> orderers,
            BooleanSupplier isOnDuty,
            BooleanSupplier isBlockUnderWay,
            Accuser accuser) {
        this.runtime = runtime;
        this.signer = signer;
        this.calls = calls;
        this.tip = tip;
        this.orderers = orderers;
        this.isOnDuty = isOnDuty;
        this.isBlockUnderWay = isBlockUnderWay;
        this.accuser = accuser;
        this.afterFailure = new Backoff(INTERVAL, ofSeconds(30), runtime.random());
        this.turn = runtime.random().nextInt();
    }

    public void start() {
        runtime.loop().repeat(TICK, TICK, this::tick);
    }

    private void tick() {
        EventLoop loop = runtime.loop();
        if (tip.get().height() > height) {
            height = tip.get().height();
            grownAtNanos = loop.nanos();
        }
        if (!isOnDuty.getAsBoolean()) {
            owed = -1;
            askAtNanos = Math.max(askAtNanos, loop.nanos() + INTERVAL.toNanos());
        } else if (owed < height) {
            if (!asking && loop.nanos() >= askAtNanos) {
                ask(loop.hasPassed(INTERVAL, grownAtNanos) ? Seeks.at(height) : Seeks.NEWEST);
            }
        } else if (loop.hasPassed(WITHOUT_THAT_BLOCK, owedAtNanos)
                || (loop.hasPassed(WITHOUT_ANY_BLOCK, Math.max(owedAtNanos, grownAtNanos))
                        && !isBlockUnderWay.getAsBoolean())) {
            Duration overdue = loop.since(owedAtNanos);
            if (accuser.accuse(
                    overdue,
                    "it has not brought block " + owed + ", which ordering had " + overdue.toSeconds() + "s ago")) {
                owed = -1;
            }
        }
    }

    private void ask(SeekPosition position) {
        List<OrderingConfig.Address> candidates = orderers.get();
        if (candidates.isEmpty()) {
            return;
        }
        asking = true;
        OrderingConfig.Address orderer = candidates.get(Math.floorMod(turn++, candidates.size()));
        Seeks.sign(
                runtime,
                signer,
                tip.get().config().channel(),
                Seeks.range(position, position).setContentType(SeekInfo.SeekContentType.HEADER_WITH_SIG),
                request -> calls.ask(
                        orderer,
                        Methods.ORDERER_DELIVER,
                        request,
                        LONGEST_CALL,
                        this::onAnswer,
                        cause -> pause(afterFailure.next())));
    }

    private void onAnswer(ByteString answer) {
        ChainTip chain = tip.get();
        runtime.cpu()
                .submit(
                        () -> prove(answer, chain),
                        proven -> {
                            afterFailure.reset();
                            owed = proven.number;
                            owedAtNanos = runtime.loop().nanos();
                            pause(proven.cameWhole ? INTERVAL_FOR_WHOLE_BLOCKS : INTERVAL);
                        },
                        failure -> pause(afterFailure.next()));
    }

    private static Proven prove(ByteString answer, ChainTip chain) throws InvalidDataException {
        Block block = Wire.parse(Block.parser(), DeliverReply.parse(answer).block(), "the header");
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

    private void pause(Duration wait) {
        asking = false;
        askAtNanos = runtime.loop().nanos() + wait.toNanos();
    }
}
