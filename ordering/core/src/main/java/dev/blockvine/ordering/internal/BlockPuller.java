package dev.blockvine.ordering.internal;

import dev.blockvine.bridge.internal.CensorshipMonitor;
import dev.blockvine.bridge.internal.HeightProbe;
import dev.blockvine.bridge.internal.SourceRace;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Fetches blocks from other orderers by Deliver. A node that is not a consenter always fetches. A consenter fetches
 * only while it is behind and its engine makes no progress. The heights that consenters claim decide only whom to ask,
 * and a block is accepted only with a quorum's signatures. Time is counted in ticks of a quarter of a second.
 */
final class BlockPuller {
    private static final int STALL_TICKS = 2;
    /**
     * How long to wait while the engine's next block is arriving. Fetching the block too would only split the bandwidth
     * between two copies.
     */
    private static final int RECEIVING_STALL_TICKS = 40;

    private static final int SILENT_TICKS = 12;
    private static final int PROBE_TICKS = 8;
    private static final int CLAIM_TICKS = 20;
    private static final int ACCUSATION_TICKS = 40;

    private final BlockIntake intake;
    private final SigningIdentity signer;
    private final SourceRace race;
    private final HeightProbe probe;
    /**
     * Detects a source that withholds blocks. It runs only on a node that is not a consenter, since such a node hears
     * no heights.
     */
    private final CensorshipMonitor censorshipMonitor;

    private final Map<Integer, Claim> claims = new HashMap<>();
    private final Map<Integer, Long> heardAtTick = new HashMap<>();
    private ConsenterSet consenters;
    private boolean onboarding;
    private List<OrderingConfig.Address> endpoints = List.of();
    private long ticks;
    private long progressAtTick;
    private long fetchedAtTick = -CLAIM_TICKS;
    private long consentersSinceTick;
    private int stalledTicks;
    /**
     * The height that the censorship monitor last proved the chain to have, beyond this node's own, and when it did.
     */
    private Claim accusation = new Claim(0, -ACCUSATION_TICKS);

    private record Claim(long height, long atTick) {}

    BlockPuller(
            NodeRuntime runtime,
            SigningIdentity signer,
            BlockIntake intake,
            Supplier<ChainTip> tip,
            ConsenterSet consenters) {
        this.signer = signer;
        this.intake = intake;
        this.consenters = consenters;
        String channel = consenters.config().channel();
        this.race = new SourceRace(runtime, signer, channel, intake, this::sources);
        this.probe = new HeightProbe(runtime, signer, channel);
        this.censorshipMonitor = new CensorshipMonitor(
                runtime, signer, tip, intake, this::sources, (orderer, number, why) -> onAccused());
    }

    void start() {
        race.start();
        censorshipMonitor.start();
        intake.addListener((block, origin) -> {
            progressAtTick = ticks;
            stalledTicks = 0;
            if (!origin.equals(BlockSealer.ORIGIN)) {
                fetchedAtTick = ticks;
            } else {
                setFetching(false);
            }
        });
    }

    /**
     * Switches to the consenters of a new configuration.
     *
     * @param joinConfig while the node is onboarding, the later configuration that gives the orderers' current
     *     addresses; otherwise null
     */
    void setConsenters(ConsenterSet next, @Nullable ChannelConfig joinConfig) {
        consenters = next;
        onboarding = joinConfig != null;
        consentersSinceTick = ticks;
        claims.keySet().retainAll(next.others());
        heardAtTick.clear();
        ConsenterSet listed = joinConfig == null ? next : new ConsenterSet(joinConfig, signer);
        List<Endpoint> own = listed.isSolo()
                ? List.of()
                : listed.self().stream()
                        .mapToObj(id -> listed.address(id).endpoint())
                        .toList();
        endpoints = listed.config().ordering().addresses().stream()
                .filter(address -> !own.contains(address.endpoint()))
                .toList();
        censorshipMonitor.setRunning(!isConsenter());
    }

    void onHeight(int consenter, long height) {
        heardAtTick.put(consenter, ticks);
        claims.put(consenter, new Claim(height, ticks));
    }

    private void onAccused() {
        accusation = new Claim(intake.next() + 1, ticks);
    }

    List<OrderingConfig.Address> others() {
        return endpoints;
    }

    /**
     * Returns the orderer that blocks are being fetched from. A consenter reports none if the only sign that it is
     * behind is the word of consenters that may all be Byzantine.
     */
    Optional<String> source() {
        boolean isCredible = !isConsenter()
                || ticks - fetchedAtTick < CLAIM_TICKS
                || ahead().size() > OrderingConfig.faultsOf(consenters.ids().size());
        return race.source().filter(any -> isCredible);
    }

    /**
     * Counts one tick, and starts or stops fetching.
     *
     * @param isReceivingProposal true while the transactions of the engine's next block are arriving
     */
    void tick(boolean isReceivingProposal) {
        ticks++;
        if (isConsenter() && ticks % PROBE_TICKS == 0) {
            probeSilentConsenters();
        }
        if (sources().isEmpty()) {
            setFetching(false);
        } else if (!isConsenter() || ++stalledTicks >= (isReceivingProposal ? RECEIVING_STALL_TICKS : STALL_TICKS)) {
            setFetching(true);
        }
        race.tick(isConsenter() || accusation.height > intake.next() || ticks - accusation.atTick < ACCUSATION_TICKS);
    }

    /**
     * Asks silent consenters for their heights. A silent consenter may have moved on to a configuration that this node
     * does not know yet, or to one that has removed that consenter.
     */
    private void probeSilentConsenters() {
        boolean isStuck = ticks - progressAtTick >= PROBE_TICKS;
        for (int consenter : consenters.others()) {
            if (ticks - heardAtTick.getOrDefault(consenter, consentersSinceTick) >= SILENT_TICKS
                    && (isStuck || isAhead(consenter))) {
                probe.ask(consenters.address(consenter), height -> claims.put(consenter, new Claim(height, ticks)));
            }
        }
    }

    /**
     * Starts or stops fetching. It also resets the stall count, so a stall counts from when there was something to
     * fetch.
     */
    private void setFetching(boolean now) {
        stalledTicks = 0;
        race.setRunning(now);
    }

    private boolean isConsenter() {
        return !onboarding && consenters.self().isPresent();
    }

    private List<OrderingConfig.Address> sources() {
        return isConsenter() ? ahead().stream().map(consenters::address).toList() : endpoints;
    }

    private List<Integer> ahead() {
        return consenters.others().stream().filter(this::isAhead).toList();
    }

    private boolean isAhead(int consenter) {
        Claim claim = claims.get(consenter);
        return claim != null && claim.height > intake.next() && ticks - claim.atTick < CLAIM_TICKS;
    }
}
