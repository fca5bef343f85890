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
import dev.blockvine.runtime.internal.Invariants;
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
 * Elects the leader of one organisation on one channel, by Fabric's rule. Each candidate sends a <i>proposal</i>. The
 * candidate with the lowest PKI-ID wins, and from then on sends regular <i>declarations</i>. A working leader is kept,
 * even if a lower ID joins. {@link Role} shows the states.
 *
 * <p>A node that is far behind, or that lately failed to reach ordering, makes a poor leader. It therefore waits longer than other nodes before it stands for election, which means sending its proposal. Only the timing differs from Fabric's, and not the messages, so Fabric peers can take part.
 */
public final class Election {
    private static final Logger log = LoggerFactory.getLogger(Election.class);

    /**
     * When a proposal arrives or the members change, a leader waits this long and then sends an
     * extra declaration. That one declaration answers everything that happened meanwhile.
     */
    private static final Duration ANSWER_DELAY = ofMillis(50);

    /**
     * How long a node remembers that it has yielded, which means given up leading because it could
     * not reach ordering. During this time it waits longer than other nodes before it stands for
     * election.
     */
    private static final Duration YIELD_MEMORY = ofMinutes(10);

    private static final int MAX_HANDICAP = 4;
    private static final int MAX_RANK = 10;

    /**
     * After this node has stood aside this many times in a row for a candidate that never declared
     * itself, it ignores proposals. Their sender may be hostile, and never mean to lead.
     */
    private static final int MAX_TIMES_OUTBID = 3;

    /**
     * The number of deputies. Deputies are the peers that are first in line to replace the leader,
     * and they check on the leader most often.
     */
    private static final int DEPUTIES = 2;

    private final ChannelLinks links;
    private final ChannelView view;
    private final ElectionSettings settings;
    private final LeaderDuty duty;
    private final BooleanSupplier firstContactPending;
    private final Function<Peer, FabricVoter> fabricVoters;
    private final EventLoop loop;
    private final PkiId self;
    private final LeadershipMessages messages;
    private final HeightComparison heights;
    private final LeaderMonitor monitor;
    private final Penalties deposed;
    /**
     * The peers that get this leader's next extra declaration directly, because they have proposed
     * or declared themselves while this node leads.
     */
    private final Set<Peer> unanswered = new LinkedHashSet<>();
    /**
     * The timer that calls {@link #onDeadline} when the wait in the present role is over.
     */
    private final ResettableTimer deadline;

    private final ResettableTimer answerTimer;
    private final long startedAtNanos;
    private Role role = Role.STARTING;
    private boolean leading;
    private boolean leaderWasInView;
    /**
     * True if this node has lost its leader and has no node ahead of it in line. It then proposes
     * without delay, and is almost sure to win.
     */
    private boolean isFirstInLine;

    private int sampledSize = -1;
    /** Until this time, this node does not propose, because a better candidate has proposed. */
    private long outbidUntilNanos;

    /**
     * Counts how often this node has stood aside for a better candidate since it last followed a
     * leader or won an election.
     */
    private int timesOutbid;

    private long leaderBulkBytes;

    /**
     * Whether the leader has been silent for too long, and is kept only because a large message from it is arriving.
     * Those bytes may be anything, so they do not show that the leader works.
     */
    private boolean isLeaderOverdue;

    private int yields;
    private long yieldedAtNanos;

    /**
     * @param firstContactPending returns true while the view may be empty only because discovery has just begun
     * @param fabricVoters says how a Fabric peer of this organisation counts in this node's election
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
        this.messages = new LeadershipMessages(links, view, this::onLeadershipMessage);
        this.heights = new HeightComparison(duty::height);
        this.monitor = new LeaderMonitor(loop);
        this.deposed = new Penalties(links.runtime(), ofMinutes(2), ofHours(1));
        this.deadline = new ResettableTimer(loop, this::onDeadline);
        this.answerTimer = new ResettableTimer(loop, () -> {
            if (role == Role.LEADER) {
                messages.send(true, !unanswered.isEmpty(), unanswered);
            }
            unanswered.clear();
        });
        this.startedAtNanos = loop.nanos();
    }

    public void start() {
        messages.start();
        if (settings.mode() == ElectionSettings.Mode.STATIC_LEADER) {
            setLeading(true, "it is set as a static leader");
            return;
        }
        view.addMemberListener(this::onViewChange);
        heights.start(loop);
        deadline.set(Duration.ZERO);
    }

    /**
     * Stops this node's proposals and declarations, because it leaves the channel. A declaration that came after the news of
     * its leaving would make the other peers follow this node again, until they time out on its silence.
     */
    public void withdraw() {
        messages.mute();
    }

    /** Returns true from the time at which this node becomes the leader until another node takes over. */
    public boolean isLeading() {
        return leading;
    }

    /** Returns the leader that this node follows. The result is empty if this node leads, or knows of no leader. */
    public Optional<Peer> leader() {
        return Optional.ofNullable(monitor.leader());
    }

    /**
     * Returns true if other nodes should not count on this node to take over from a leader. That is
     * so if this node is not set to stand for election, or has lately given up leading because it
     * could not reach ordering.
     */
    public boolean standsBack() {
        return settings.mode() != ElectionSettings.Mode.ELECTED
                || (yields > 0 && !loop.hasPassed(YIELD_MEMORY, yieldedAtNanos));
    }

    /**
     * Returns how long a block has to be overdue before the leader may be {@linkplain #depose deposed} for withholding it. A shorter delay may only mean that the leader has died, and that an election is about to replace it.
     */
    public Duration allowedDelay() {
        return monitor.allowedDelay();
    }

    /** Returns true if this node is a deputy: one of the first two in line to take the leader's place. */
    public boolean isDeputy() {
        Peer leader = monitor.leader();
        return settings.mode() == ElectionSettings.Mode.ELECTED
                && messages.successors().stream()
                                .filter(peer ->
                                        !peer.equals(leader) && peer.id().compareTo(self) < 0)
                                .count()
                        < DEPUTIES;
    }

    /**
     * Ignores the leadership messages of a peer that has proved faulty, for a longer time with each offence. If the
     * peer was the leader, an election follows.
     */
    public void depose(Peer peer, String why) {
        loop.checkOnLoop();
        if (!deposed.isPenalised(peer)) {
            log.warn("Channel {}: {} is not followed for now, as {}", links.channel(), peer, Text.safe(why));
        }
        deposed.add(peer);
        if (peer.equals(monitor.leader())) {
            monitor.leave(false);
            standInTurn();
        }
    }

    /**
     * Deposes the leader if it is evidently running, and yet a block is overdue. That is the case
     * if the block has been overdue for at least {@link #allowedDelay} while the leader went on
     * declaring itself. It is also the case if the leader's declarations are overdue too, and it
     * only keeps sending a large message.
     * @param overdue how long the block has been overdue
     * @return whether the leader was deposed
     */
    public boolean deposeIfHeard(Duration overdue, String why) {
        Peer leader = monitor.leader();
        if (leader == null || !(monitor.hasOutlasted(overdue) || isLeaderOverdue)) {
            return false;
        }
        depose(leader, why);
        return true;
    }

    /**
     * Makes this node the leader without a vote, if it is set to stand for election. Call this only right after deposing the leader, when this node has had
     * to fetch from ordering the blocks that the leader withheld.
     */
    public void takeOver() {
        loop.checkOnLoop();
        if (settings.mode() == ElectionSettings.Mode.ELECTED) {
            setLeading(true, "it reaches ordering, and the leader brought no blocks");
            declare(true);
        }
    }

    private void onLeadershipMessage(Peer from, boolean isDeclaration, boolean isDirect) {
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
                Duration left = monitor.timeLeft(links.gossip().localHealth().lost());
                if (left.compareTo(Duration.ZERO) > 0) {
                    deadline.set(left);
                } else if (isLeaderSending()) {
                    isLeaderOverdue = true;
                    deadline.set(timers().leaderSilence());
                } else {
                    monitor.leave(true);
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

    /**
     * Returns true if bytes of a large message have come from the leader since the last check. The leader's
     * declarations may be waiting behind that message.
     */
    private boolean isLeaderSending() {
        Peer leader = monitor.leader();
        long before = leaderBulkBytes;
        leaderBulkBytes = leader == null ? 0 : links.bulkBytesFrom(leader, false);
        return leaderBulkBytes > before;
    }

    /**
     * Checks whether a starting node has found the other peers. It stands for election once their
     * number is the same at two checks in a row, or once {@code startupGrace} has passed.
     */
    private void sample() {
        int size = firstContactPending.getAsBoolean() ? -1 : rivals().size();
        if ((size >= 0 && size == sampledSize) || loop.hasPassed(timers().startupGrace(), startedAtNanos)) {
            standInTurn();
        } else {
            sampledSize = size;
            become(Role.STARTING, timers().sampleInterval());
        }
    }

    /**
     * Starts the wait for this node's turn to propose. Nodes with lower IDs go first. A node that
     * is behind in height, or has lately yielded, gets a handicap: an extra wait that puts it after
     * all nodes without one. A node that is set never to lead becomes a follower instead.
     */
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
                        && !monitor.givenUp().equals(Optional.of(rival.peer())))
                .count();
        // A node that has just started counts as behind if any other peer is higher at all. It may
        // be fetching blocks over a slow link, and then needs longer to hear of a working leader.
        boolean isBehind = rivals.stream()
                .anyMatch(rival -> role == Role.STARTING ? rival.height() > duty.height() : heights.isFarAhead(rival));
        int handicap = rivals.isEmpty() ? 0 : yields + (isBehind ? 1 : 0);
        // A node with MAX_RANK or more nodes ahead of it gets no declarations directly. It hears of
        // a new leader later, through DigestGossip, so it waits longer.
        Duration wait = timers().turnOf(Math.min(MAX_RANK, rank))
                .plus(timers().turnOf(MAX_RANK)
                        .plus(timers().voting().multipliedBy(2))
                        .multipliedBy(handicap))
                .plus(rank < MAX_RANK ? Duration.ZERO : LeadershipMessages.DIGEST_INTERVAL.plusMillis(20 * rank));
        isFirstInLine = role != Role.STARTING && wait.isZero();
        become(Role.WAITING, wait);
    }

    private void propose() {
        if (loop.nanos() < outbidUntilNanos) {
            awaitDeclaration();
        } else {
            messages.send(false, true, monitor.givenUp().stream().toList());
            become(Role.CANDIDATE, timers().voting());
        }
    }

    private void awaitDeclaration() {
        timesOutbid++;
        become(Role.FOLLOWER, timers().voting().multipliedBy(3));
    }

    /**
     * Sends a declaration, and schedules the next. A node that speaks the relay dialect declares at
     * least as often as {@code Timers.QUICK} says, even if Fabric peers are in the election,
     * because other relay nodes expect that interval.
     */
    private void declare(boolean isNews) {
        messages.send(true, isNews, List.of());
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
        boolean isNew = !from.equals(monitor.leader());
        // Choose how often to expect this leader's declarations. A relay leader sends every
        // declaration directly only to its successors, the few peers next in line. Any other relay
        // peer expects the slower pace of DigestGossip, even after a direct declaration, which may
        // be a one-off answer to its proposal.
        LeaderMonitor.Pace pace = !isDirect || (byRelay && !messages.isSuccessorOf(from, standsBack()))
                ? LeaderMonitor.Pace.BY_DIGEST
                : LeaderMonitor.Pace.of(byRelay ? ElectionSettings.Timers.QUICK : settings.classic(), byRelay);
        if (!monitor.follow(from, pace)) {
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
        become(Role.FOLLOWER, monitor.timeLeft(Duration.ZERO));
    }

    private void answer(Peer to) {
        unanswered.add(to);
        answerTimer.setIfClear(ANSWER_DELAY);
    }

    private FabricVoter voter(Peer peer) {
        ChannelView.Entry entry = view.get(peer.id());
        if (deposed.isPenalised(peer)) {
            return FabricVoter.IGNORED;
        }
        if (entry != null) {
            return entry.isFabric() ? fabricVoters.apply(peer) : FabricVoter.EQUAL;
        }
        // The peer is not in the view yet, so its software is unknown. If this node is a sidecar,
        // the peer may be the Fabric peer that it supplies with blocks, and that peer must be
        // ignored.
        return fabricVoters.apply(peer) == FabricVoter.IGNORED ? FabricVoter.IGNORED : FabricVoter.EQUAL;
    }

    /**
     * Returns true if this node stays the leader when {@code other} also declares itself. Normally
     * the lower ID stays. If that node is far behind in height, the higher ID stays instead, since
     * the organisation would get no new blocks while its leader catches up. A Fabric peer that is
     * {@link FabricVoter#DEAF} counts as having the lower ID. A node outside the channel's view
     * never wins.
     */
    private boolean outranks(Peer other) {
        ChannelView.Entry entry = view.get(other.id());
        boolean comesFirst = self.compareTo(other.id()) < 0 && voter(other) == FabricVoter.EQUAL;
        return entry == null || (comesFirst ? !heights.isFarAhead(entry) : heights.isFarBehind(entry));
    }

    private void onViewChange() {
        Peer leader = monitor.leader();
        if (role == Role.LEADER) {
            answerTimer.setIfClear(ANSWER_DELAY);
        } else if (leader != null && view.get(leader.id()) != null) {
            leaderWasInView = true;
        } else if (leader != null && leaderWasInView) {
            monitor.leave(false);
            standInTurn();
        }
    }

    /**
     * Changes the role, and sets the time at which {@link #onDeadline} acts on the new role. A candidate that is first in line already pulls from ordering while the vote runs. If it loses after all, two nodes have pulled for a moment, which costs only bandwidth.
     */
    private void become(Role next, Duration until) {
        checkTransition(next);
        role = next;
        isLeaderOverdue = false;
        deadline.set(until);
        duty.setLeading(leading || (role == Role.CANDIDATE && isFirstInLine));
    }

    private void checkTransition(Role next) {
        if (!role.mayBecome(next)) {
            throw Invariants.broken("an election has no transition from " + role + " to " + next);
        }
        Invariants.check(
                settings.mode() == ElectionSettings.Mode.ELECTED || next == Role.STARTING || next == Role.FOLLOWER,
                "only a node that is set to be elected stands for election");
        Invariants.check(
                leading || (next != Role.LEADER && next != Role.YIELDING),
                "a leader pulls from ordering until another node takes over");
        Invariants.check(
                monitor.leader() == null || (next == Role.FOLLOWER && !leading),
                "a node that follows a leader neither stands nor leads");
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

    /** Returns the other peers of this organisation that count in this node's election. */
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
