package dev.blockvine.election.internal;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;

import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.Penalties;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Text;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Fabric's election, per organisation and channel: candidates propose, the lowest PKI-ID declares itself, and a working leader
 * is kept. Preferences are expressed only by when a node stands, so Fabric peers can take part: one that is far behind, or that
 * lately failed to reach ordering, stands later than the others.
 */
public final class Election {
    private static final Logger log = LoggerFactory.getLogger(Election.class);

    /** Proposals and newcomers within this time share one extra declaration. */
    private static final Duration ANSWER_DELAY = ofMillis(50);

    private static final Duration YIELD_MEMORY = ofMinutes(10);
    private static final int MAX_HANDICAP = 4;
    private static final int MAX_RANK = 10;

    /** After so many votes that end without a leader, proposals are passed over: their sender may never mean to declare itself. */
    private static final int MAX_TIMES_OUTBID = 3;

    /** This many followers check on their leader. */
    private static final int DEPUTIES = 2;

    private final ChannelLinks links;
    private final ChannelView view;
    private final ElectionSettings settings;
    private final LeaderDuty duty;
    private final BooleanSupplier firstContactPending;
    private final Function<Peer, FabricVoter> fabricVoters;
    private final EventLoop loop;
    private final PkiId self;
    private final LeadershipMessages ballots;
    private final HeightComparison standing;
    private final LeaderMonitor followed;
    private final Penalties deposed;
    private final Set<Peer> unanswered = new LinkedHashSet<>();
    private final ResettableTimer deadline;
    private final ResettableTimer answer;
    private final long startedAtNanos;
    private Role role = Role.STARTING;
    private boolean leading;
    private boolean leaderWasInView;
    private boolean isFirstInLine;
    private int sampledSize = -1;
    private long outbidUntilNanos;

    /** How often this node has stood aside for a better candidate since the last declaration. */
    private int timesOutbid;

    private long leaderBulkBytes;

    /** True while the leader is kept beyond its time, for bytes that may be anything. */
    private boolean isLeaderOverdue;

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
        this.links = links;
        this.view = view;
        this.settings = settings;
        this.duty = duty;
        this.firstContactPending = firstContactPending;
        this.fabricVoters = fabricVoters;
        this.loop = links.runtime().loop();
        this.self = links.gossip().self().id();
        this.ballots = new LeadershipMessages(links, view, this::onBallot);
        this.standing = new HeightComparison(duty::height);
        this.followed = new LeaderMonitor(loop);
        this.deposed = new Penalties(links.runtime(), ofMinutes(2), ofHours(1));
        this.deadline = new ResettableTimer(loop, this::onDeadline);
        this.answer = new ResettableTimer(loop, () -> {
            if (role == Role.LEADER) {
                ballots.send(true, !unanswered.isEmpty(), unanswered);
            }
            unanswered.clear();
        });
        this.startedAtNanos = loop.nanos();
    }

    public void start() {
        ballots.start();
        if (settings.mode() == ElectionSettings.Mode.STATIC_LEADER) {
            setLeading(true, "it is set as a static leader");
            return;
        }
        view.addMemberListener(this::onViewChange);
        standing.start(loop);
        deadline.set(Duration.ZERO);
    }

    /** True from winning an election until another node takes over. */
    public boolean isLeading() {
        return leading;
    }

    /** The colleague that this node follows. */
    public Optional<Peer> leader() {
        return Optional.ofNullable(followed.leader());
    }

    /** True if others should not count on this node to take over. */
    public boolean standsBack() {
        return settings.mode() != ElectionSettings.Mode.ELECTED
                || (yields > 0 && !loop.hasPassed(YIELD_MEMORY, yieldedAtNanos));
    }

    /** How long a block has to be overdue before the leader can be called false, as it may only be gone and about to be replaced. */
    public Duration allowedDelay() {
        return followed.allowedDelay();
    }

    /** True if this node is among the first to take the leader's place. */
    public boolean isDeputy() {
        Peer leader = followed.leader();
        return settings.mode() == ElectionSettings.Mode.ELECTED
                && ballots.council().stream()
                                .filter(peer ->
                                        !peer.equals(leader) && peer.id().compareTo(self) < 0)
                                .count()
                        < DEPUTIES;
    }

    /** Stops heeding a colleague that has proved false, for longer each time, and finds another leader if it was that. */
    public void depose(Peer peer, String why) {
        if (!deposed.isPenalised(peer)) {
            log.warn("Channel {}: {} is not followed for now, as {}", links.channel(), peer, Text.safe(why));
        }
        deposed.add(peer);
        if (peer.equals(followed.leader())) {
            followed.leave(false);
            standInTurn();
        }
    }

    /** Deposes the leader, and returns true, if it has gone on declaring itself while a block was that long overdue. */
    public boolean deposeIfHeard(Duration overdue, String why) {
        Peer leader = followed.leader();
        if (leader == null || !(followed.hasOutlasted(overdue) || isLeaderOverdue)) {
            return false;
        }
        depose(leader, why);
        return true;
    }

    /** Leads without a vote, for a node that has just had to fetch from ordering what a deposed leader had not brought. */
    public void takeOver() {
        if (settings.mode() == ElectionSettings.Mode.ELECTED) {
            setLeading(true, "it reaches ordering, and the leader brought no blocks");
            declare(true);
        }
    }

    private void onBallot(Peer from, boolean isDeclaration, boolean isDirect) {
        if (settings.mode() == ElectionSettings.Mode.STATIC_LEADER || voter(from) == FabricVoter.IGNORED) {
            return;
        }
        if (isDeclaration) {
            onDeclaration(from, isDirect);
        } else {
            onProposal(from);
        }
    }

    private void onDeadline() {
        switch (role) {
            case STARTING -> sample();
            case FOLLOWER, YIELDING -> {
                Duration left = followed.timeLeft(links.gossip().strain().lost());
                if (left.compareTo(Duration.ZERO) > 0) {
                    deadline.set(left);
                } else if (isLeaderSending()) {
                    isLeaderOverdue = true;
                    deadline.set(timers().leaderSilence());
                } else {
                    followed.leave(true);
                    standInTurn();
                }
            }
            case WAITING -> propose();
            case CANDIDATE -> {
                timesOutbid = 0;
                setLeading(true, "it won the election");
                declare(true);
            }
            case LEADER -> declareOrYield();
        }
    }

    /** True if the leader's declarations may be waiting behind a large message of its own. */
    private boolean isLeaderSending() {
        Peer leader = followed.leader();
        long before = leaderBulkBytes;
        leaderBulkBytes = leader == null ? 0 : links.bulkBytesFrom(leader, false);
        return leaderBulkBytes > before;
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
        if (settings.mode() == ElectionSettings.Mode.FOLLOWER) {
            become(Role.FOLLOWER, timers().leaderSilence());
            return;
        }
        if (loop.hasPassed(YIELD_MEMORY, yieldedAtNanos)) {
            yields = 0;
        }
        List<ChannelView.Entry> rivals = rivals();
        long rank = rivals.stream()
                .filter(rival -> !rival.standsBack()
                        && rival.peer().id().compareTo(self) < 0
                        && !followed.givenUp().equals(Optional.of(rival.peer())))
                .count();
        // A newcomer that is fetching blocks over a slow link needs longer to hear of a working leader.
        boolean isBehind = rivals.stream()
                .anyMatch(rival -> role == Role.STARTING ? rival.height() > duty.height() : standing.isFarAhead(rival));
        int handicap = rivals.isEmpty() ? 0 : yields + (isBehind ? 1 : 0);
        // One that is far down the line may not have heard the news yet, so it waits for that.
        Duration wait = timers().turnOf(Math.min(MAX_RANK, rank))
                .plus(timers().turnOf(MAX_RANK)
                        .plus(timers().voting().multipliedBy(2))
                        .multipliedBy(handicap))
                .plus(rank < MAX_RANK ? Duration.ZERO : LeadershipMessages.RUMOUR_INTERVAL.plusMillis(20 * rank));
        isFirstInLine = role != Role.STARTING && wait.isZero();
        become(Role.WAITING, wait);
    }

    private void propose() {
        if (loop.nanos() < outbidUntilNanos) {
            awaitDeclaration();
        } else {
            ballots.send(false, true, followed.givenUp().stream().toList());
            become(Role.CANDIDATE, timers().voting());
        }
    }

    private void awaitDeclaration() {
        timesOutbid++;
        become(Role.FOLLOWER, timers().voting().multipliedBy(3));
    }

    /** Every relay node counts on the quick pace from another, whoever else is in the election. */
    private void declare(boolean isNews) {
        ballots.send(true, isNews, List.of());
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
        if (!failingFor.isZero() && failingFor.compareTo(timers().yieldAfter()) >= 0 && !rivals().isEmpty()) {
            log.info(
                    "Channel {}: ordering has been out of reach for {}s, so another node may lead",
                    links.channel(),
                    failingFor.toSeconds());
            yields = Math.min(MAX_HANDICAP, yields + 1);
            yieldedAtNanos = loop.nanos();
            become(Role.YIELDING, timers().leaderSilence());
        } else {
            declare(false);
        }
    }

    private void onProposal(Peer from) {
        if (role == Role.LEADER) {
            answer(from);
        } else if (timesOutbid < MAX_TIMES_OUTBID
                && (from.id().compareTo(self) < 0 || voter(from) == FabricVoter.DEAF)) {
            outbidUntilNanos = loop.nanos() + timers().voting().multipliedBy(2).toNanos();
            if (role == Role.CANDIDATE) {
                awaitDeclaration();
            }
        }
    }

    private void onDeclaration(Peer from, boolean isDirect) {
        if (role == Role.LEADER && outranks(from)) {
            answer(from);
            return;
        }
        ChannelView.Entry entry = view.get(from.id());
        boolean byRelay = entry != null && links.gossip().sharesRelayWith(entry.member());
        boolean isNew = !from.equals(followed.leader());
        // A direct answer to a proposal is no promise of more, so only the council counts on the quick pace.
        LeaderMonitor.Pace pace = !isDirect || (byRelay && !ballots.isInCouncil(from, standsBack()))
                ? LeaderMonitor.Pace.RUMOURED
                : LeaderMonitor.Pace.of(byRelay ? ElectionSettings.Timers.QUICK : settings.classic(), byRelay);
        if (!followed.follow(from, pace)) {
            return;
        }
        if (isNew) {
            log.info("Channel {}: {} leads", links.channel(), from);
        }
        leaderWasInView = entry != null;
        leaderBulkBytes = links.bulkBytesFrom(from, false);
        outbidUntilNanos = 0;
        timesOutbid = 0;
        setLeading(false, from + " has taken over");
        become(Role.FOLLOWER, followed.timeLeft(Duration.ZERO));
    }

    private void answer(Peer to) {
        unanswered.add(to);
        answer.setIfClear(ANSWER_DELAY);
    }

    private FabricVoter voter(Peer peer) {
        ChannelView.Entry entry = view.get(peer.id());
        if (deposed.isPenalised(peer)) {
            return FabricVoter.IGNORED;
        }
        if (entry != null) {
            return entry.isFabric() ? fabricVoters.apply(peer) : FabricVoter.EQUAL;
        }
        // Until its alive message has come, a sidecar cannot rule out that this is the very peer that waits for it.
        return fabricVoters.apply(peer) == FabricVoter.IGNORED ? FabricVoter.IGNORED : FabricVoter.EQUAL;
    }

    /** Of two leaders the lower ID stays, unless it is far behind: then it would starve the others while it catches up. */
    private boolean outranks(Peer other) {
        ChannelView.Entry entry = view.get(other.id());
        boolean comesFirst = self.compareTo(other.id()) < 0 && voter(other) == FabricVoter.EQUAL;
        return entry == null || (comesFirst ? !standing.isFarAhead(entry) : standing.isFarBehind(entry));
    }

    private void onViewChange() {
        Peer leader = followed.leader();
        if (role == Role.LEADER) {
            answer.setIfClear(ANSWER_DELAY);
        } else if (leader != null && view.get(leader.id()) != null) {
            leaderWasInView = true;
        } else if (leader != null && leaderWasInView) {
            followed.leave(false);
            standInTurn();
        }
    }

    /** The node that is all but sure to win pulls while the vote runs, since a second stream costs only bandwidth. */
    private void become(Role next, Duration until) {
        role = next;
        isLeaderOverdue = false;
        deadline.set(until);
        duty.setLeading(leading || (role == Role.CANDIDATE && isFirstInLine));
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
        return view.orgPeers().stream().filter(this::isRival).toList();
    }

    private boolean isRival(ChannelView.Entry entry) {
        return entry.active() && voter(entry.peer()) != FabricVoter.IGNORED;
    }

    private ElectionSettings.Timers timers() {
        return links.gossip().self().speaksRelay()
                        && view.classicOrgPeers().stream().noneMatch(this::isRival)
                ? ElectionSettings.Timers.QUICK
                : settings.classic();
    }
}
