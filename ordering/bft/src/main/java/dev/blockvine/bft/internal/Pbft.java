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
 * One replica. It routes messages to the present round or to the view changer, and repairs lost messages: each replica
 * says twice a second where it is, and is sent what it lacks.
 */
final class Pbft implements ConsensusEngine, ViewChanger.Listener {
    private static final Logger log = LoggerFactory.getLogger(Pbft.class);
    /** How long a leader that is stopping waits for its blocks in flight. */
    private static final int DRAIN_TICKS = 10;

    private static final int MAX_ANSWERS_PER_TICK = 8;
    private static final int MAX_VOTE_BYTES = 512;
    private static final int MAX_CONTROL_BYTES = 256 << 10;

    private final ConsensusContext context;
    private final ReplicaGroup group;
    private final PersistentState promises;
    private final ViewChanger changer;
    private final LeaderMonitor monitor;
    private final Map<Integer, Integer> answered = new HashMap<>();
    private @Nullable View round;
    /** -1 until the node is about to stop. */
    private long stoppingSinceTick = -1;

    private boolean leaving;
    private long askAtTick;
    private int askIntervalTicks = STATUS_TICKS;

    Pbft(ConsensusContext context) {
        this.context = context;
        this.group = new ReplicaGroup(context);
        this.promises = new PersistentState(context);
        this.changer = new ViewChanger(group, promises, this);
        this.monitor = new LeaderMonitor(group);
    }

    @Override
    public void start(List<ByteString> records) {
        promises.restore(records);
        changer.start();
        context.setTimer(TICK);
    }

    @Override
    public List<ByteString> snapshot() {
        return promises.snapshot();
    }

    @Override
    public void onBatch(Proposal proposal) {
        if (round != null) {
            round.onBatch(proposal);
        }
    }

    @Override
    public void onCommitted() {
        monitor.onCommitted(round == null ? 0 : round.bytesCommitted());
        resetBackoff();
        promises.forgetCommitted();
        if (round != null) {
            round.onCommitted();
        }
    }

    @Override
    public void onLeaderTooSlow() {
        if (round != null && monitor.isViewSettled()) {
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
                fromLeader(from, message.getPrePrepare(), open -> open.onPrePrepare(message.getPrePrepare()));
            case WHOLE_PRE_PREPARE ->
                fromLeader(
                        from,
                        message.getWholePrePrepare(),
                        open -> open.onWholePrePrepare(
                                message.getWholePrePrepare().getNumber(), message.getProposal()));
            case PREPARE -> onVote(from, Votes.Phase.PREPARE, message.getPrepare());
            case COMMIT -> onVote(from, Votes.Phase.COMMIT, message.getCommit());
            case ENDORSEMENT -> onVote(from, Votes.Phase.ENDORSEMENT, message.getEndorsement());
            case VIEW_CHANGE -> changer.onViewChange(from, message.getViewChange());
            case NEW_VIEW -> changer.onNewView(from, message.getNewView());
            case WANT -> onWant(from, message.getWant());
            case BODY -> {
                if (mayAnswer(from)) {
                    inRound(promises.view(), open -> open.onBody(message.getProposal()));
                }
            }
            case KIND_NOT_SET -> {}
        }
    }

    /** What is kept of a message keeps all of it in memory, so it may have little besides the content that is accounted for. */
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
        inRound(header.getView(), open -> {
            if (from == group.leaderOf(open.view())) {
                monitor.onLeaderHeard();
                step.accept(open);
            }
        });
    }

    private void onVote(int from, Votes.Phase phase, Vote vote) {
        inRound(vote.getView(), open -> open.onVote(from, phase, vote));
    }

    private void onStatus(int from, ReplicaStatus status) {
        monitor.onStatus(from, status);
        changer.onWish(from, status.getWish());
        if (status.getLeaving()) {
            watchLeader();
        }
        View open = round;
        if (open == null) {
            return;
        }
        if (status.getView() == open.view() && status.getActive()) {
            if (status.getStalled() && mayAnswer(from)) {
                open.resendVotes(from);
            }
            if (from == group.leaderOf(open.view())) {
                monitor.onLeaderHeard();
                // The leader's status travels behind its proposals, so one that has not come by now is lost.
                open.lostProposal(status.getProposed())
                        .ifPresent(number -> askWithBackoff(() -> group.send(
                                from,
                                PbftMessage.newBuilder()
                                        .setWant(WantProposal.newBuilder().setNumber(number)))));
            }
        } else if (status.getView() <= open.view() && open.view() > 0 && mayAnswer(from)) {
            group.send(from, PbftMessage.newBuilder().setNewView(requireNonNull(promises.newView())));
        }
    }

    private void onWant(int from, WantProposal want) {
        if (!mayAnswer(from)) {
            return;
        }
        Proposal body = promises.body(want.getHash());
        if (body != null) {
            group.sendWhole(from, PbftMessage.newBuilder().setBody(WantedBody.getDefaultInstance()), body);
        } else if (want.getHash().isEmpty() && round != null && group.leads(round.view())) {
            round.resendProposals(from, want.getNumber());
        }
    }

    @Override
    public void onTimeout() {
        context.setTimer(TICK);
        answered.clear();
        monitor.tick(round);
        watchLeader();
        if (monitor.ticks() % STATUS_TICKS == 0) {
            sendStatus(monitor.isStalled());
            changer.sendOwn();
            if (round != null && monitor.isStalled()) {
                askWithBackoff(round::askForMissingBody);
            }
        }
    }

    /** A leader first finishes its blocks in flight, so that the next need not vote on them again. */
    @Override
    public boolean handOver() {
        if (stoppingSinceTick < 0) {
            stoppingSinceTick = monitor.ticks();
        }
        boolean isDraining = false;
        if (round != null && group.leads(round.view())) {
            round.stopProposing();
            isDraining = round.hasBlocksInFlight() && monitor.ticks() - stoppingSinceTick < DRAIN_TICKS;
        }
        if (!leaving && !isDraining) {
            leaving = true;
            sendStatus(false);
        }
        boolean leads = group.leads(promises.view());
        if (leaving && leads) {
            suspect("it is stopping");
        }
        return monitor.canOthersGoOn(leads);
    }

    private void watchLeader() {
        monitor.complaint(promises.view(), round != null).ifPresent(this::suspect);
    }

    private void suspect(String why) {
        long view = promises.view();
        if (changer.suspectLeader()) {
            log.info("Asking to replace consenter {}, the leader of view {}: {}", group.leaderOf(view), view, why);
        }
    }

    @Override
    public void onWishRaised() {
        sendStatus(false);
    }

    @Override
    public void onLeft() {
        if (round != null) {
            round.close();
            round = null;
        }
        monitor.onViewLeft();
        resetBackoff();
        context.setLeader(OptionalInt.empty());
    }

    @Override
    public void onInstalled(NewView newView) {
        int leader = group.leaderOf(newView.getView());
        log.info("Consenter {} leads view {} from height {}", leader, newView.getView(), context.height());
        View started = new View(group, promises, newView, this::suspect);
        round = started;
        if (stoppingSinceTick >= 0) {
            started.stopProposing();
        }
        monitor.restart();
        resetBackoff();
        context.setLeader(OptionalInt.of(leader));
        // Quicker replicas may have sent votes and proposals already, which were dropped.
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
                        .setView(promises.view())
                        .setActive(round != null)
                        .setWish(changer.wish())
                        .setProposed(round == null ? 0 : round.proposed())
                        .setStalled(stalled)
                        .setReceiving(round != null && monitor.isReceiving(round))
                        .setLeaving(leaving)));
    }

    /** An answer may be large and on its way, so asking again gets rarer. */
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

    private boolean mayAnswer(int member) {
        return answered.merge(member, 1, Integer::sum) <= MAX_ANSWERS_PER_TICK;
    }

    private void inRound(long view, Consumer<View> step) {
        if (round != null && round.view() == view) {
            step.accept(round);
        }
    }
}
