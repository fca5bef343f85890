package dev.blockvine.ordering.internal;

import dev.blockvine.bridge.internal.OrdererFeed;
import dev.blockvine.bridge.internal.WithholdingWatch;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.Signer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Fetches blocks from other orderers by Deliver: always on a node that is not a member, and on a member while it is
 * behind and its engine makes no progress. What members say of their heights only chooses whom to ask; a block counts
 * only with a quorum's signatures.
 */
final class Replication {
    private static final int STALL_TICKS = 2;
    private static final int SILENT_TICKS = 12;
    private static final int FIRST_PATIENCE_TICKS = 4;
    private static final int MAX_PATIENCE_TICKS = 240;

    private final BlockIntake intake;
    private final Signer signer;
    private final OrdererFeed feed;
    /** For a node that is no member, and so hears no heights. */
    private final WithholdingWatch watch;

    private final Map<Integer, Claim> claims = new HashMap<>();
    private Members members;
    private boolean onboarding;
    private List<OrderingConfig.Address> endpoints = List.of();
    private long ticks;
    private long progressAtTick;
    private long membersSinceTick;
    /** How long a source may bring nothing. It doubles after each round of them, in case blocks are large and links slow. */
    private int patienceTicks = FIRST_PATIENCE_TICKS;

    private int sourcesTried;
    private boolean fetching;

    private record Claim(long height, long atTick) {}

    Replication(NodeRuntime runtime, Signer signer, BlockIntake intake, Supplier<ChainTip> tip, Members members) {
        this.signer = signer;
        this.intake = intake;
        this.members = members;
        this.feed = new OrdererFeed(
                runtime,
                signer,
                members.config().channel(),
                intake,
                OrdererFeed.Settings.DEFAULT.connectTimeout(),
                this::sources);
        this.watch = new WithholdingWatch(runtime, signer, tip, intake, this::sources, feed::moveOn);
    }

    void start() {
        feed.start();
        watch.start();
        intake.addListener((block, origin) -> {
            progressAtTick = ticks;
            patienceTicks = FIRST_PATIENCE_TICKS;
            if (origin.equals(Decisions.ORIGIN)) {
                setFetching(false);
            }
        });
    }

    /** @param joinConfig while onboarding, the later configuration that says where the orderers are now */
    void setMembers(Members next, @Nullable ChannelConfig joinConfig) {
        members = next;
        onboarding = joinConfig != null;
        membersSinceTick = ticks;
        claims.keySet().retainAll(next.others());
        Members listed = joinConfig == null ? next : new Members(joinConfig, signer);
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
        claims.put(member, new Claim(height, ticks));
    }

    List<OrderingConfig.Address> others() {
        return endpoints;
    }

    Optional<String> source() {
        return feed.source();
    }

    void tick() {
        ticks++;
        int sources = sources().size();
        if (sources == 0 || (!fetching && (!isMember() || ticks - progressAtTick >= STALL_TICKS))) {
            setFetching(sources > 0);
        } else if (fetching && ticks - progressAtTick >= patienceTicks && isMember() && !ahead().isEmpty()) {
            progressAtTick = ticks;
            patienceTicks = Math.min(MAX_PATIENCE_TICKS, patienceTicks * (++sourcesTried % sources == 0 ? 2 : 1));
            feed.moveOn("it does not send the blocks that it claims to have");
        }
    }

    /** A stall counts from when there was something to fetch. */
    private void setFetching(boolean now) {
        progressAtTick = ticks;
        fetching = now;
        feed.setRunning(now);
    }

    private boolean isMember() {
        return !onboarding && members.self().isPresent();
    }

    private List<OrderingConfig.Address> sources() {
        if (!isMember()) {
            return endpoints;
        }
        List<Integer> ahead = ahead();
        List<Integer> silent = members.others().stream().filter(this::isSilent).toList();
        // Without a quorum in earshot, the silent ones may have moved on to a configuration unknown here.
        boolean cutOff = members.ids().size() - silent.size()
                < members.config().ordering().quorum();
        return (ahead.isEmpty() && cutOff ? silent : ahead)
                .stream().map(members::address).toList();
    }

    private List<Integer> ahead() {
        return members.others().stream()
                .filter(member ->
                        !isSilent(member) && claims.getOrDefault(member, new Claim(0, 0)).height > intake.next())
                .toList();
    }

    private boolean isSilent(int member) {
        return ticks - Math.max(membersSinceTick, claims.getOrDefault(member, new Claim(0, 0)).atTick) > SILENT_TICKS;
    }
}
