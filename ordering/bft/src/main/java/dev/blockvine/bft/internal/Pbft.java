package dev.blockvine.bft.internal;

import static dev.blockvine.bft.internal.LeaderMonitor.STALL_TICKS;
import static dev.blockvine.bft.internal.LeaderMonitor.STATUS_TICKS;
import static dev.blockvine.bft.internal.LeaderMonitor.TICK;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.ordering.ConsensusEngine;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.NewView;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.PrePrepare;
import dev.blockvine.proto.internal.wire.ReplicaStatus;
import dev.blockvine.proto.internal.wire.Vote;
import dev.blockvine.proto.internal.wire.WantProposal;
import dev.blockvine.proto.internal.wire.WantedBody;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One replica of the BFT engine. It routes each message to the current {@link View} or to the {@link ViewChanger}. It
 * also makes up for lost messages: every replica broadcasts its status twice a second, and the others send it what it
 * lacks.
 */
final class Pbft implements ConsensusEngine, ViewChanger.Listener {
    private static final Logger log = LoggerFactory.getLogger(Pbft.class);
    /**
     * How many ticks a leader that is stopping waits for the blocks that it has proposed to reach
     * the ledger.
     */
    private static final int DRAIN_TICKS = 10;

    private static final int MAX_ANSWERS_PER_TICK = 8;
    private static final int MAX_VOTE_BYTES = 512;
    private static final int MAX_CONTROL_BYTES = 256 << 10;

    private final ConsensusContext context;
    private final ReplicaGroup group;
    private final PersistentState state;
    private final ViewChanger viewChanger;
    private final LeaderMonitor monitor;
    private final Map<Integer, Integer> answersThisTick = new HashMap<>();

    /** The view that the replica votes in, or null during a view change. */
    private @Nullable View currentView;
    /** The tick at which this node began to stop, or -1 if it is not stopping. */
    private long stoppingSinceTick = -1;

    private long lastHeight;
    private boolean leaving;
    private long askAtTick;
    private int askIntervalTicks = STATUS_TICKS;

    Pbft(ConsensusContext context) {
        this.context = context;
        this.group = new ReplicaGroup(context);
        this.state = new PersistentState(context);
        this.viewChanger = new ViewChanger(group, state, this);
        this.monitor = new LeaderMonitor(group);
    }

    @Override
    public void start(List<ByteString> records) {
        state.restore(records);
        viewChanger.start();
        context.setTimer(TICK);
    }

    @Override
    public List<ByteString> snapshot() {
        return state.snapshot();
    }

    @Override
    public void onBatch(Proposal proposal) {
        if (currentView != null) {
            currentView.onBatch(proposal);
        }
    }

    @Override
    public void onCommitted() {
        Invariant.check(context.height() >= lastHeight, "the height only rises");
        lastHeight = context.height();
        monitor.onCommitted(currentView == null ? 0 : currentView.bytesCommitted());
        resetBackoff();
        state.forgetCommitted();
        if (currentView != null) {
            currentView.onCommitted();
        }
    }

    @Override
    public void onLeaderTooSlow() {
        if (currentView != null && monitor.isViewSettled()) {
            suspect("a transaction has waited too long");
        }
    }

    @Override
    public void onMessage(int from, ByteString bytes) {
        PbftMessage message;
        try {
            message = Wire.parse(PbftMessage.parser(), bytes, "it");
        } catch (InvalidDataException e) {
            log.debug("A message of consenter {} does not parse", from);
            return;
        }
        if (bytes.size() > limitOf(message)) {
            log.debug("A message of consenter {} is padded", from);
            return;
        }
        switch (message.getKindCase()) {
            case STATUS -> onStatus(from, message.getStatus());
            case PRE_PREPARE ->
                fromLeader(from, message.getPrePrepare(), active -> active.onPrePrepare(message.getPrePrepare()));
            case WHOLE_PRE_PREPARE ->
                fromLeader(
                        from,
                        message.getWholePrePrepare(),
                        active -> active.onWholePrePrepare(
                                message.getWholePrePrepare().getNumber(), message.getProposal()));
            case PREPARE -> onVote(from, Votes.Phase.PREPARE, message.getPrepare());
            case COMMIT -> onVote(from, Votes.Phase.COMMIT, message.getCommit());
            case ENDORSEMENT -> onVote(from, Votes.Phase.ENDORSEMENT, message.getEndorsement());
            case VIEW_CHANGE -> viewChanger.onViewChange(from, message.getViewChange());
            case NEW_VIEW -> viewChanger.onNewView(from, message.getNewView());
            case WANT -> onWant(from, message.getWant());
            case BODY -> {
                if (mayAnswer(from)) {
                    inView(state.view(), active -> active.onBody(message.getProposal()));
                }
            }
            case KIND_NOT_SET -> {}
        }
    }

    /**
     * Returns the most bytes that a message of this kind may have. A parsed field keeps the whole
     * message in memory, but the memory limits count only the proposal or outline. So a message may
     * exceed that content by only a few bytes. View changes and NewViews have a fixed limit.
     */
    private static int limitOf(PbftMessage message) {
        return switch (message.getKindCase()) {
            case VIEW_CHANGE, NEW_VIEW -> MAX_CONTROL_BYTES;
            case PRE_PREPARE ->
                MAX_VOTE_BYTES + message.getPrePrepare().getOutline().size();
            case WHOLE_PRE_PREPARE, BODY ->
                MAX_VOTE_BYTES + message.getProposal().size();
            default -> MAX_VOTE_BYTES;
        };
    }

    private void fromLeader(int from, PrePrepare header, Consumer<View> step) {
        inView(header.getView(), active -> {
            if (from == group.leaderOf(active.view())) {
                monitor.onLeaderHeard();
                step.accept(active);
            }
        });
    }

    private void onVote(int from, Votes.Phase phase, Vote vote) {
        inView(vote.getView(), active -> active.onVote(from, phase, vote));
    }

    private void onStatus(int from, ReplicaStatus status) {
        monitor.onStatus(from, status);
        viewChanger.onWish(from, status.getWish());
        if (status.getLeaving()) {
            watchLeader();
        }
        View active = currentView;
        if (active == null) {
            return;
        }
        if (status.getView() == active.view() && status.getActive()) {
            if (status.getStalled() && mayAnswer(from)) {
                active.resendVotes(from);
            }
            if (from == group.leaderOf(active.view())) {
                monitor.onLeaderHeard();
                // The leader's status is sent after its proposals on the same link, so a proposal that has not arrived
                // by now is lost.
                active.lostProposal(status.getProposed())
                        .ifPresent(number -> askWithBackoff(() -> group.send(
                                from,
                                PbftMessage.newBuilder()
                                        .setWant(WantProposal.newBuilder().setNumber(number)))));
            }
        } else if (status.getView() <= active.view() && active.view() > 0 && mayAnswer(from)) {
            group.send(from, PbftMessage.newBuilder().setNewView(requireNonNull(state.newView())));
        }
    }

    private void onWant(int from, WantProposal want) {
        if (!mayAnswer(from)) {
            return;
        }
        Proposal body = state.body(want.getHash());
        if (body != null) {
            group.sendWhole(from, PbftMessage.newBuilder().setBody(WantedBody.getDefaultInstance()), body);
        } else if (want.getHash().isEmpty() && currentView != null && group.leads(currentView.view())) {
            currentView.resendProposals(from, want.getNumber());
        }
    }

    @Override
    public void onTimeout() {
        context.setTimer(TICK);
        answersThisTick.clear();
        monitor.tick(currentView);
        watchLeader();
        if (monitor.ticks() % STATUS_TICKS == 0) {
            sendStatus(monitor.isStalled());
            viewChanger.sendOwn();
            if (currentView != null && monitor.isStalled()) {
                askWithBackoff(currentView::askForMissingBody);
            }
        }
    }

    /**
     * Tells the other replicas that this one is stopping. A leader first waits up to {@link
     * #DRAIN_TICKS} for its blocks in flight, so that the next view need not vote on them again.
     */
    @Override
    public boolean handOver() {
        if (stoppingSinceTick < 0) {
            stoppingSinceTick = monitor.ticks();
        }
        boolean isDraining = false;
        if (currentView != null && group.leads(currentView.view())) {
            currentView.stopProposing();
            isDraining = currentView.hasBlocksInFlight() && monitor.ticks() - stoppingSinceTick < DRAIN_TICKS;
        }
        if (!leaving && !isDraining) {
            leaving = true;
            sendStatus(false);
        }
        boolean leads = group.leads(state.view());
        if (leaving && leads) {
            suspect("it is stopping");
        }
        return monitor.canOthersGoOn(leads);
    }

    private void watchLeader() {
        monitor.complaint(state.view(), currentView != null).ifPresent(this::suspect);
    }

    private void suspect(String why) {
        long view = state.view();
        if (viewChanger.suspectLeader()) {
            log.info("Asking to replace consenter {}, the leader of view {}: {}", group.leaderOf(view), view, why);
        }
    }

    @Override
    public void onWishRaised() {
        sendStatus(false);
    }

    @Override
    public void onLeft() {
        if (currentView != null) {
            currentView.close();
            currentView = null;
        }
        monitor.onViewLeft();
        resetBackoff();
        context.setLeader(OptionalInt.empty());
    }

    @Override
    public void onInstalled(NewView newView) {
        Invariant.check(currentView == null, "a view starts only after the replica has left the view before");
        int leader = group.leaderOf(newView.getView());
        log.info("Consenter {} leads view {} from height {}", leader, newView.getView(), context.height());
        View started = new View(group, state, newView, this::suspect);
        currentView = started;
        if (stoppingSinceTick >= 0) {
            started.stopProposing();
        }
        monitor.restart();
        resetBackoff();
        context.setLeader(OptionalInt.of(leader));
        // Faster replicas may already have sent votes and proposals for this view, which this
        // replica dropped because it had not started the view. A status that says "stalled" makes
        // them send their votes again, and the leader is asked for its proposals.
        sendStatus(true);
        if (leader != context.self()) {
            group.send(
                    leader,
                    PbftMessage.newBuilder().setWant(WantProposal.newBuilder().setNumber(context.height())));
        }
        started.advance();
    }

    private void sendStatus(boolean stalled) {
        group.broadcast(PbftMessage.newBuilder()
                .setStatus(ReplicaStatus.newBuilder()
                        .setView(state.view())
                        .setActive(currentView != null)
                        .setWish(viewChanger.wish())
                        .setProposed(currentView == null ? 0 : currentView.proposed())
                        .setStalled(stalled)
                        .setReceiving(currentView != null && monitor.isReceiving(currentView))
                        .setLeaving(leaving)));
    }

    /**
     * Runs {@code ask} unless the last request was too recent. The interval between requests
     * doubles, because the answer may be large and already on its way.
     */
    private void askWithBackoff(Runnable ask) {
        if (monitor.ticks() >= askAtTick) {
            askAtTick = monitor.ticks() + askIntervalTicks;
            askIntervalTicks = Math.min(STALL_TICKS, askIntervalTicks * 2);
            ask.run();
        }
    }

    private void resetBackoff() {
        askAtTick = monitor.ticks();
        askIntervalTicks = STATUS_TICKS;
    }

    private boolean mayAnswer(int replica) {
        return answersThisTick.merge(replica, 1, Integer::sum) <= MAX_ANSWERS_PER_TICK;
    }

    private void inView(long view, Consumer<View> step) {
        if (currentView != null && currentView.view() == view) {
            step.accept(currentView);
        }
    }
}
