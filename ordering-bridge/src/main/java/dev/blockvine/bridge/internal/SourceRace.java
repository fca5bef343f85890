package dev.blockvine.bridge.internal;

import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;

/**
 * Pulls blocks from the quickest of several orderers.
 *
 * <p>While the node is behind, the other orderers take turns as the <em>challenger</em>, which runs beside the current
 * source for a short trial. The challenger becomes the source if it delivered the most recent block before the source
 * did. So a source that is still sending is left only for an orderer that has proved quicker, and the transfer of a
 * large block on a slow link is never restarted. A source that stays silent while the node is behind is replaced
 * without a trial. Time is counted in ticks of a quarter of a second.
 */
public final class SourceRace {
    /**
     * The length of the first trial, in ticks. Each trial that a challenger loses doubles the length of the next trial,
     * up to a limit, in case the challengers are far away.
     */
    private static final int SHORTEST_TRIAL_TICKS = 2;

    private static final int LONGEST_TRIAL_TICKS = 16;
    /**
     * The most ticks for which a trial is extended while the challenger sends more than twice as many bytes as the
     * source. The extension lets the challenger finish a large block.
     */
    private static final int EXTENDED_TRIAL_TICKS = 240;
    /**
     * Sets the pause after a trial that the challenger has lost. The pause is the product of this factor, the trial's
     * length, and the fraction of the trial's bytes that the challenger sent.
     */
    private static final int PAUSE_FACTOR = 6;

    private static final int SILENCE_TICKS = 16;

    private final BlockIntake intake;
    private final Supplier<List<OrderingConfig.Address>> orderers;
    private final OrdererFeed[] feeds = new OrdererFeed[2];
    /** The index in {@link #feeds} of the current source's feed. The other feed is the challenger's. */
    private int source;

    private boolean running;
    private boolean inTrial;
    private boolean challengerLeads;
    private int trialTicks = SHORTEST_TRIAL_TICKS;
    private int ticksInPhase;
    private int pauseTicks;
    private int silentTicks;
    private long sourceBytes;
    private long challengerBytes;

    public SourceRace(
            NodeRuntime runtime,
            SigningIdentity signer,
            String channel,
            BlockIntake intake,
            Supplier<List<OrderingConfig.Address>> orderers) {
        this.intake = intake;
        this.orderers = orderers;
        for (int i = 0; i < feeds.length; i++) {
            int index = i;
            feeds[i] = new OrdererFeed(
                    runtime,
                    signer,
                    channel,
                    intake,
                    OrdererFeed.Settings.DEFAULT.connectTimeout(),
                    () -> candidatesFor(index));
        }
    }

    public void start() {
        List.of(feeds).forEach(OrdererFeed::start);
        intake.addListener((block, origin) -> challengerLeads = challenger().isAt(origin.sender()));
    }

    public void setRunning(boolean run) {
        if (run == running) {
            return;
        }
        running = run;
        silentTicks = 0;
        endTrial(SHORTEST_TRIAL_TICKS, SHORTEST_TRIAL_TICKS);
        feeds[source].setRunning(run);
    }

    public Optional<String> source() {
        return feeds[source].source();
    }

    /**
     * Advances the race by one tick.
     *
     * @param isBehind true if some orderer is thought to have blocks that this node lacks
     */
    public void tick(boolean isBehind) {
        if (!running) {
            return;
        }
        ticksInPhase++;
        long arrived = feeds[source].takeArrivedBytes();
        silentTicks = arrived > 0 || !isBehind ? 0 : silentTicks + 1;
        if (silentTicks >= SILENCE_TICKS) {
            silentTicks = 0;
            feeds[source].moveOn("it does not send the blocks that it should have");
        }
        if (inTrial) {
            sourceBytes += arrived;
            challengerBytes += challenger().takeArrivedBytes();
            if (ticksInPhase % trialTicks == 0) {
                judge();
            }
        } else if (isBehind
                && ticksInPhase >= pauseTicks
                && !otherThan(feeds[source]).isEmpty()) {
            inTrial = true;
            challengerLeads = false;
            ticksInPhase = 0;
            challenger().setRunning(true);
        }
    }

    private void judge() {
        if (challengerLeads) {
            source = 1 - source;
            silentTicks = 0;
            endTrial(SHORTEST_TRIAL_TICKS, SHORTEST_TRIAL_TICKS);
        } else if (challengerBytes <= 2 * sourceBytes || ticksInPhase >= EXTENDED_TRIAL_TICKS) {
            long pause = challengerBytes * PAUSE_FACTOR * trialTicks / Math.max(1, sourceBytes + challengerBytes);
            endTrial(Math.min(LONGEST_TRIAL_TICKS, trialTicks * 2), (int) pause);
        }
        sourceBytes = 0;
        challengerBytes = 0;
    }

    private void endTrial(int nextTrialTicks, int pause) {
        challenger().setRunning(false);
        inTrial = false;
        trialTicks = nextTrialTicks;
        pauseTicks = pause;
        ticksInPhase = 0;
        sourceBytes = 0;
        challengerBytes = 0;
    }

    private OrdererFeed challenger() {
        return feeds[1 - source];
    }

    /** Returns the orderers that a feed may call. The two feeds share an orderer only if there is no second one. */
    private List<OrderingConfig.Address> candidatesFor(int feed) {
        List<OrderingConfig.Address> free = otherThan(feeds[1 - feed]);
        return free.isEmpty() ? orderers.get() : free;
    }

    private List<OrderingConfig.Address> otherThan(OrdererFeed feed) {
        return orderers.get().stream()
                .filter(address -> !feed.isAt(address.endpoint()))
                .toList();
    }
}
