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
 * Detects an orderer that stays connected but withholds blocks or sends them very slowly.
 *
 * <p>While this node pulls blocks from the ordering service of a BFT channel, the monitor reads the signed headers of
 * every orderer. If a header has arrived and its block is still missing five seconds later, the monitor reports the
 * orderer that the node pulls from to an {@link Accuser}, which may switch to another orderer. A header counts only if
 * it continues this node's chain and has a quorum's signatures, so a Byzantine orderer cannot drive the node away from
 * an honest orderer.
 */
public final class CensorshipMonitor {
    private static final Duration TIMEOUT = ofSeconds(5);
    private static final Duration TICK = ofMillis(250);
    private static final int MAX_TIMEOUT_FACTOR = 8;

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
    /**
     * The factor by which the timeout is multiplied. It doubles with each accusation, up to a limit, and returns to 1
     * when a block arrives. If changing orderer brings no block, this node's own link may be what is slow.
     */
    private int timeoutFactor = 1;

    /** Acts on a proof that the current source of blocks is late. */
    public interface Accuser {
        /**
         * Reports that block {@code number} is overdue.
         *
         * @param witness the orderer that sent the block's header
         */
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
            timeoutFactor = 1;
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

    /**
     * Opens and closes header streams to match the channel's orderers. A crash-tolerant channel gets no streams,
     * because its orderers are trusted not to lie, and because a Fabric 2.5 orderer would send whole blocks instead of
     * headers.
     */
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
        Duration timeout = TIMEOUT.multipliedBy(timeoutFactor);
        if (isTooSoon(timeout) || intake.isHalted()) {
            return;
        }
        streams.forEach((witness, stream) -> stream.proveOverdue(timeout, number -> {
            if (!isTooSoon(timeout)) {
                changedAtNanos = runtime.loop().nanos();
                timeoutFactor = Math.min(MAX_TIMEOUT_FACTOR, timeoutFactor * 2);
                accuser.accuse(
                        witness,
                        number,
                        "it has not sent block " + number + ", which a quorum signed more than "
                                + Durations.format(timeout) + " ago");
            }
        }));
    }

    private boolean isTooSoon(Duration timeout) {
        return !runtime.loop().hasPassed(timeout, changedAtNanos);
    }
}
