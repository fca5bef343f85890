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
 * Fetches blocks from other orderers by Deliver: always on a node that is not a member, and on a member while it is
 * behind and its engine makes no progress. What members say of their heights only chooses whom to ask; a block counts
 * only with a quorum's signatures. Time is counted in ticks of a quarter of a second.
 */
final class BlockPuller {
    private static final int STALL_TICKS = 2;
    /** While the engine's next block is arriving, fetching it too would only halve the link. */
    private static final int RECEIVING_STALL_TICKS = 40;

    private static final int SILENT_TICKS = 12;
    private static final int PROBE_TICKS = 8;
    private static final int CLAIM_TICKS = 20;
    private static final int ACCUSATION_TICKS = 40;

    private final BlockIntake intake;
    private final SigningIdentity signer;
    private final SourceRace race;
    private final HeightProbe probe;
    /** For a node that is no member, and so hears no heights. */
    private final CensorshipMonitor watch;

    private final Map<Integer, Claim> claims = new HashMap<>();
    private final Map<Integer, Long> heardAtTick = new HashMap<>();
    private ConsenterSet members;
    private boolean onboarding;
    private List<OrderingConfig.Address> endpoints = List.of();
    private long ticks;
    private long progressAtTick;
    private long fetchedAtTick = -CLAIM_TICKS;
    private long membersSinceTick;
    private int stalledTicks;
    /** The watch has proved that the chain was longer than this node's at that time. */
    private Claim accusation = new Claim(0, -ACCUSATION_TICKS);

    private record Claim(long height, long atTick) {}

    BlockPuller(
            NodeRuntime runtime,
            SigningIdentity signer,
            BlockIntake intake,
            Supplier<ChainTip> tip,
            ConsenterSet members) {
        this.signer = signer;
        this.intake = intake;
        this.members = members;
        String channel = members.config().channel();
        this.race = new SourceRace(runtime, signer, channel, intake, this::sources);
        this.probe = new HeightProbe(runtime, signer, channel);
        this.watch = new CensorshipMonitor(
                runtime, signer, tip, intake, this::sources, (witness, number, why) -> onAccused());
    }

    void start() {
        race.start();
        watch.start();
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

    /** @param joinConfig while onboarding, the later configuration that says where the orderers are now */
    void setMembers(ConsenterSet next, @Nullable ChannelConfig joinConfig) {
        members = next;
        onboarding = joinConfig != null;
        membersSinceTick = ticks;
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
        watch.setRunning(!isMember());
    }

    void onHeight(int member, long height) {
        heardAtTick.put(member, ticks);
        claims.put(member, new Claim(height, ticks));
    }

    private void onAccused() {
        accusation = new Claim(intake.next() + 1, ticks);
    }

    List<OrderingConfig.Address> others() {
        return endpoints;
    }

    /** Empty on a member that has only a possible liar's word for being behind. */
    Optional<String> source() {
        boolean isCredible = !isMember()
                || ticks - fetchedAtTick < CLAIM_TICKS
                || ahead().size() > OrderingConfig.faultsOf(members.ids().size());
        return race.source().filter(any -> isCredible);
    }

    /** @param isReceivingProposal true while the engine is being sent the transactions of its next block */
    void tick(boolean isReceivingProposal) {
        ticks++;
        if (isMember() && ticks % PROBE_TICKS == 0) {
            probeSilentMembers();
        }
        if (sources().isEmpty()) {
            setFetching(false);
        } else if (!isMember() || ++stalledTicks >= (isReceivingProposal ? RECEIVING_STALL_TICKS : STALL_TICKS)) {
            setFetching(true);
        }
        race.tick(isMember() || accusation.height > intake.next() || ticks - accusation.atTick < ACCUSATION_TICKS);
    }

    /** A silent member may have moved on to a configuration that is unknown here, or that has removed it. */
    private void probeSilentMembers() {
        boolean isStuck = ticks - progressAtTick >= PROBE_TICKS;
        for (int member : members.others()) {
            if (ticks - heardAtTick.getOrDefault(member, membersSinceTick) >= SILENT_TICKS
                    && (isStuck || isAhead(member))) {
                probe.ask(members.address(member), height -> claims.put(member, new Claim(height, ticks)));
            }
        }
    }

    /** A stall counts from when there was something to fetch. */
    private void setFetching(boolean now) {
        stalledTicks = 0;
        race.setRunning(now);
    }

    private boolean isMember() {
        return !onboarding && members.self().isPresent();
    }

    private List<OrderingConfig.Address> sources() {
        return isMember() ? ahead().stream().map(members::address).toList() : endpoints;
    }

    private List<Integer> ahead() {
        return members.others().stream().filter(this::isAhead).toList();
    }

    private boolean isAhead(int member) {
        Claim claim = claims.get(member);
        return claim != null && claim.height > intake.next() && ticks - claim.atTick < CLAIM_TICKS;
    }
}
