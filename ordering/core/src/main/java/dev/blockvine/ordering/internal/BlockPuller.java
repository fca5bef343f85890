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
 * Fetches blocks from other orderers through their Deliver service. A node that is not a consenter
 * always fetches. A consenter fetches only while it is behind and its engine makes no progress.
 *
 * <p>A <em>claim</em> is the ledger height that another consenter reports. Claims are not verified,
 * so they decide only when and whom to ask: a block is accepted only with a quorum's signatures.
 * Time is counted in ticks of a quarter of a second.
 */
final class BlockPuller {
    private static final int STALL_TICKS = 2;
    /**
     * How many ticks a consenter that is behind waits before it fetches, if its engine is still
     * receiving the transactions of the next block. Fetching that block as well would only split
     * the bandwidth between two copies.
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
     * Detects a source that withholds blocks. It runs only on a node that is not a consenter, since
     * consenters do not report their heights to such a node.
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
     * The censorship monitor's last finding that blocks are being withheld. It holds a height that
     * the chain is known to have reached, one above this node's at the time, and the tick of the
     * finding.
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
     * Returns the orderer that blocks are being fetched from, if any. On a consenter it is empty
     * unless a fetched block has arrived recently, or more consenters claim to be ahead than can be
     * Byzantine. A false claim therefore cannot make this node report that it is behind.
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
     * Asks consenters that have been silent for their ledger heights, if this node is stuck or they
     * were ahead of it. A consenter may be silent because it has moved on to a configuration that
     * this node does not know yet, possibly one in which it is no longer a consenter.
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
     * Starts or stops fetching. It also resets the count of ticks without progress, so that ticks
     * in which there was nothing to fetch do not count as a stall.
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
