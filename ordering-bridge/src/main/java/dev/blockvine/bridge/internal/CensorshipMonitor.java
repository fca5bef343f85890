package dev.blockvine.bridge.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;

/**
 * Catches an orderer that stays connected and withholds or drips blocks. While this node leads a BFT channel, it
 * follows the signed headers of every orderer. If a header is here and its block still is not five seconds later, the
 * source is changed. An accusation counts only if the header continues our chain and has a quorum's signatures, so a
 * lying orderer cannot drive us from a good one.
 */
public final class CensorshipMonitor {
    private static final Duration LIMIT = ofSeconds(5);
    private static final Duration TICK = ofMillis(250);
    private static final int MAX_PATIENCE = 8;

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final Supplier<ChainTip> tip;
    private final BlockIntake intake;
    private final Supplier<List<OrderingConfig.Address>> orderers;
    private final Accuser accuser;
    private final Map<OrderingConfig.Address, HeaderStream> streams = new LinkedHashMap<>();
    private final ResettableTimer tick;
    private boolean running;
    private long changedAtNanos;
    /** Doubles while changes of source bring no block at all, in case it is our own link that is slow. */
    private int patience = 1;

    /** Acts on a proof that the source is late. */
    public interface Accuser {
        /** @param witness the orderer that has sent the header */
        void accuse(OrderingConfig.Address witness, long number, String why);
    }

    public CensorshipMonitor(
            NodeRuntime runtime,
            SigningIdentity signer,
            Supplier<ChainTip> tip,
            BlockIntake intake,
            Supplier<List<OrderingConfig.Address>> orderers,
            Accuser accuser) {
        this.runtime = runtime;
        this.signer = signer;
        this.tip = tip;
        this.intake = intake;
        this.orderers = orderers;
        this.accuser = accuser;
        this.tick = new ResettableTimer(runtime.loop(), this::onTick);
    }

    public void start() {
        intake.addListener((block, origin) -> {
            patience = 1;
            if (block.isConfig()) {
                refresh();
            }
            streams.values().forEach(HeaderStream::onChainGrown);
        });
    }

    public void setRunning(boolean run) {
        running = run;
        refresh();
    }

    /** Crash-tolerant orderers do not lie, and Fabric 2.5's would answer with whole blocks. */
    private void refresh() {
        List<OrderingConfig.Address> wanted =
                running && tip.get().config().ordering().quorum() > 1 ? orderers.get() : List.of();
        List.copyOf(streams.keySet()).stream()
                .filter(address -> !wanted.contains(address))
                .forEach(address -> requireNonNull(streams.remove(address)).close());
        wanted.forEach(
                address -> streams.computeIfAbsent(address, added -> HeaderStream.open(runtime, signer, added, tip)));
        if (streams.isEmpty()) {
            tick.clear();
        } else {
            tick.setIfClear(TICK);
        }
    }

    private void onTick() {
        tick.set(TICK);
        Duration limit = LIMIT.multipliedBy(patience);
        if (isTooSoon(limit) || intake.isHalted()) {
            return;
        }
        streams.forEach((witness, stream) -> stream.proveOverdue(limit, number -> {
            if (!isTooSoon(limit)) {
                changedAtNanos = runtime.loop().nanos();
                patience = Math.min(MAX_PATIENCE, patience * 2);
                accuser.accuse(
                        witness,
                        number,
                        "it has not sent block " + number + ", which a quorum signed more than "
                                + Durations.format(limit) + " ago");
            }
        }));
    }

    private boolean isTooSoon(Duration limit) {
        return !runtime.loop().hasPassed(limit, changedAtNanos);
    }
}
