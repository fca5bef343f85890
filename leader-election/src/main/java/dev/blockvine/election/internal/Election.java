package dev.blockvine.election.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;

import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.runtime.internal.Alarm;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.EventLoop;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Fabric's election, per organisation and channel: candidates propose, the lowest PKI-ID declares itself, and a
 * working leader is kept. Preferences are expressed only by when a node stands, so Fabric peers can take part: one
 * that is far behind, or that lately failed to reach ordering, stands later than the others.
 */
public final class Election {
    private static final Logger log = LoggerFactory.getLogger(Election.class);
    /** Proposals and newcomers within this time share one extra declaration. */
    private static final Duration ANSWER_DELAY = ofMillis(50);

    private static final Duration YIELD_MEMORY = ofMinutes(10);
    private static final Duration FALSE_ALARM_MEMORY = ofMinutes(2);
    private static final int MAX_PATIENCE = 4;
    private static final int MAX_HANDICAP = 4;
    private static final int MAX_RANK = 10;

    private final ChannelLinks links;
    private final ChannelView view;
    private final ElectionSettings settings;
    private final LeaderDuty duty;
    private final BooleanSupplier firstContactPending;
    private final Function<Peer, FabricVoter> fabricVoters;
    private final EventLoop loop;
    private final PkiId self;
    private final Ballots ballots;
    private final Standing standing;
    private final Alarm deadline;
    private final Alarm answer;
    private final long startedAtNanos;
    private Role role = Role.STARTING;
    private boolean leading;
    private @Nullable Peer leader;
    private boolean leaderWasInView;
    private int sampledSize = -1;
    private long outbidUntilNanos;
    private long declaredAtNanos;
    /** The leader whose silence last caused an election. If it speaks again, it or this node was only overloaded. */
    private @Nullable Peer givenUp;
    /** How many times the usual silence a leader is allowed, after such false alarms. */
    private int patience = 1;

    private long falseAlarmAtNanos;
    private int yields;
    private long yieldedAtNanos;

    /**
     * @param firstContactPending true while the view may be empty only because discovery has just begun
     * @param fabricVoters what a colleague that is a Fabric peer means to this node
     */
    public Election(
            ChannelLinks links,
            ChannelView view,
            ElectionSettings settings,
            LeaderDuty duty,
            BooleanSupplier firstContactPending,
            Function<Peer, FabricVoter> fabricVoters) {
        this.fabricVoters = fabricVoters;
        this.links = links;
        this.view = view;
        this.settings = settings;
        this.duty = duty;
        this.firstContactPending = firstContactPending;
        this.loop = links.runtime().loop();
        this.self = links.gossip().self().id();
        this.ballots = new Ballots(links, view);
        this.standing = new Standing(duty::height);
        this.deadline = new Alarm(loop, this::onDeadline);
        this.answer = new Alarm(loop, () -> {
            if (role == Role.LEADER) {
                ballots.send(true);
            }
        });
        this.startedAtNanos = loop.nanos();
    }

    public void start() {
        if (settings.mode() == ElectionSettings.Mode.STATIC_LEADER) {
            setLeading(true, "it is set as a static leader");
            return;
        }
        ballots.listen((from, isDeclaration) -> {
            if (voter(from) == FabricVoter.IGNORED) {
                return;
            }
            if (isDeclaration) {
                onDeclaration(from);
            } else {
                onProposal(from);
            }
        });
        view.addMemberListener(this::onViewChange);
        standing.start(loop);
        deadline.set(Duration.ZERO);
    }

    /** True while this node pulls from ordering. */
    public boolean isLeading() {
        return leading;
    }

    /** The colleague that this node follows. */
    public Optional<Peer> leader() {
        return Optional.ofNullable(leader);
    }

    private void onDeadline() {
        switch (role) {
            case STARTING -> sample();
            case FOLLOWER, YIELDING -> {
                givenUp = leader == null ? givenUp : leader;
                standInTurn();
            }
            case WAITING -> propose();
            case CANDIDATE -> lead();
            case LEADER -> declareOrYield();
        }
    }

    private void sample() {
        int size = firstContactPending.getAsBoolean() ? -1 : rivals().size();
        if ((size >= 0 && size == sampledSize) || loop.hasPassed(timers().startupGrace(), startedAtNanos)) {
            standInTurn();
        } else {
            sampledSize = size;
            become(Role.STARTING, timers().sampleInterval());
        }
    }

    private void standInTurn() {
        leader = null;
        if (settings.mode() == ElectionSettings.Mode.FOLLOWER) {
            become(Role.FOLLOWER, timers().leaderSilence());
            return;
        }
        if (loop.hasPassed(YIELD_MEMORY, yieldedAtNanos)) {
            yields = 0;
        }
        // Lower IDs go a little earlier, which spares most nodes from proposing at all.
        long rank = Math.min(
                MAX_RANK,
                rivals().stream()
                        .filter(rival -> rival.peer().id().compareTo(self) < 0)
                        .count());
        int handicap = rivals().isEmpty() ? 0 : yields + (rivals().stream().anyMatch(standing::isFarAhead) ? 1 : 0);
        Duration voting = timers().voting();
        become(
                Role.WAITING,
                voting.multipliedBy(rank).dividedBy(2L * MAX_RANK).plus(voting.multipliedBy(3L * handicap)));
    }

    private void propose() {
        if (loop.nanos() < outbidUntilNanos) {
            awaitDeclaration();
        } else {
            ballots.send(false);
            become(Role.CANDIDATE, timers().voting());
        }
    }

    private void awaitDeclaration() {
        become(Role.FOLLOWER, timers().voting().multipliedBy(3));
    }

    private void lead() {
        setLeading(true, "it won the election");
        declare();
    }

    /** Every relay node counts on the quick pace from another, whoever else is in the election. */
    private void declare() {
        ballots.send(true);
        become(
                Role.LEADER,
                links.gossip().self().speaksRelay()
                        ? Durations.min(
                                ElectionSettings.Timers.QUICK.declareInterval(),
                                settings.classic().declareInterval())
                        : settings.classic().declareInterval());
    }

    private void declareOrYield() {
        Duration failingFor = duty.failingFor();
        if (failingFor.compareTo(timers().yieldAfter()) >= 0 && !rivals().isEmpty()) {
            log.info(
                    "Channel {}: ordering has been out of reach for {}s, so another node may lead",
                    links.channel(),
                    failingFor.toSeconds());
            yields = Math.min(MAX_HANDICAP, yields + 1);
            yieldedAtNanos = loop.nanos();
            become(Role.YIELDING, timers().leaderSilence());
        } else {
            declare();
        }
    }

    private void onProposal(Peer from) {
        if (role == Role.LEADER) {
            answer.setIfClear(ANSWER_DELAY);
        } else if (from.id().compareTo(self) < 0 || voter(from) == FabricVoter.DEAF) {
            outbidUntilNanos = loop.nanos() + timers().voting().multipliedBy(2).toNanos();
            if (role == Role.CANDIDATE) {
                awaitDeclaration();
            }
        }
    }

    private void onDeclaration(Peer from) {
        if (role == Role.LEADER && outranks(from)) {
            answer.setIfClear(ANSWER_DELAY);
            return;
        }
        if (leader != null
                && !from.equals(leader)
                && speaksRelay(leader)
                && !speaksRelay(from)
                && role == Role.FOLLOWER
                && !loop.hasPassed(
                        ElectionSettings.Timers.QUICK.declareInterval().multipliedBy(2), declaredAtNanos)) {
            // Sidecars and Fabric peers each keep a leader of their own, and the relay is the better way.
            return;
        }
        declaredAtNanos = loop.nanos();
        if (!from.equals(leader)) {
            log.info("Channel {}: {} leads", links.channel(), from);
        }
        leader = from;
        leaderWasInView = view.get(from.id()) != null;
        outbidUntilNanos = 0;
        setLeading(false, from + " has taken over");
        if (from.equals(givenUp)) {
            patience = Math.min(MAX_PATIENCE, patience * 2);
            falseAlarmAtNanos = loop.nanos();
        } else if (loop.hasPassed(FALSE_ALARM_MEMORY, falseAlarmAtNanos)) {
            patience = 1;
        }
        givenUp = null;
        become(
                Role.FOLLOWER,
                (speaksRelay(from) ? ElectionSettings.Timers.QUICK : settings.classic())
                        .leaderSilence()
                        .multipliedBy(patience));
    }

    private boolean speaksRelay(Peer peer) {
        ChannelView.Entry entry = view.get(peer.id());
        return entry != null && links.gossip().sharesRelayWith(entry.member());
    }

    private FabricVoter voter(Peer peer) {
        ChannelView.Entry entry = view.get(peer.id());
        // Until its alive message has come, a sidecar cannot rule out that this is the very peer that waits for it.
        return entry != null && !entry.isFabric()
                ? FabricVoter.EQUAL
                : entry != null || fabricVoters.apply(peer) == FabricVoter.IGNORED
                        ? fabricVoters.apply(peer)
                        : FabricVoter.EQUAL;
    }

    /** Of two leaders the lower ID stays, unless it is far behind: then it would starve the others while it catches up. */
    private boolean outranks(Peer other) {
        ChannelView.Entry entry = view.get(other.id());
        boolean comesFirst = self.compareTo(other.id()) < 0 && voter(other) == FabricVoter.EQUAL;
        return entry == null || (comesFirst ? !standing.isFarAhead(entry) : standing.isFarBehind(entry));
    }

    private void onViewChange() {
        if (role == Role.LEADER) {
            answer.setIfClear(ANSWER_DELAY);
        } else if (leader != null && view.get(leader.id()) != null) {
            leaderWasInView = true;
        } else if (leader != null && leaderWasInView) {
            standInTurn();
        }
    }

    private void become(Role next, Duration until) {
        role = next;
        deadline.set(until);
    }

    private void setLeading(boolean now, String why) {
        if (leading != now) {
            log.info(
                    "Channel {}: this node {} pulling from ordering, as {}",
                    links.channel(),
                    now ? "starts" : "stops",
                    why);
            leading = now;
            duty.setLeading(now);
        }
    }

    private List<ChannelView.Entry> rivals() {
        return view.colleagues().stream()
                .filter(entry -> entry.active() && voter(entry.peer()) != FabricVoter.IGNORED)
                .toList();
    }

    private ElectionSettings.Timers timers() {
        Gossip gossip = links.gossip();
        boolean relayOnly = gossip.self().speaksRelay()
                && rivals().stream().allMatch(rival -> rival.member().speaksRelay());
        return relayOnly ? ElectionSettings.Timers.QUICK : settings.classic();
    }
}
