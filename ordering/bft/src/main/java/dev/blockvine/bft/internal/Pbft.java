package dev.blockvine.bft.internal;

import static java.time.Duration.ofMillis;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.ordering.ConsensusEngine;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.NewView;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.ReplicaStatus;
import dev.blockvine.proto.internal.wire.WantProposal;
import dev.blockvine.proto.internal.wire.WantedBody;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One replica. It routes messages to the present round or to the view changer, decides when to suspect the leader, and
 * repairs lost messages: each replica says twice a second where it is, and is sent what it lacks. Time is counted in
 * ticks, so a replica that was itself paused suspects nobody for it.
 */
final class Pbft implements ConsensusEngine, ViewChanger.Listener {
    private static final Logger log = LoggerFactory.getLogger(Pbft.class);
    private static final Duration TICK = ofMillis(100);
    private static final int STATUS_TICKS = 5;
    private static final int UNREACHABLE_TICKS = 3;
    private static final int SILENCE_TICKS = 30;
    private static final int VIEW_CHANGE_TICKS = 20;
    private static final int STALL_TICKS = 50;
    /** Timeouts double with each f + 2 views in a row that commit nothing, up to this many times. */
    private static final int MAX_DOUBLINGS = 4;

    private static final int MAX_ANSWERS_PER_TICK = 8;
    private static final int MAX_VOTE_BYTES = 512;
    private static final int MAX_CONTROL_BYTES = 256 << 10;

    private final ConsensusContext context;
    private final Group group;
    private final Promises promises;
    private final ViewChanger changer;
    private final Map<Integer, Integer> answered = new HashMap<>();
    private @Nullable Round round;
    private long ticks;
    private long viewSinceTick;
    private long leaderHeardAtTick;
    private long progressAtTick;
    private int fruitlessViews;
    private long askAtTick;
    private int askIntervalTicks = STATUS_TICKS;

    Pbft(ConsensusContext context) {
        this.context = context;
        this.group = new Group(context);
        this.promises = new Promises(context);
        this.changer = new ViewChanger(group, promises, this);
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
        noteProgress();
        fruitlessViews = 0;
        promises.forgetCommitted();
        if (round != null) {
            round.onCommitted();
        }
    }

    @Override
    public void onLeaderTooSlow() {
        if (round != null && hasWaited(viewSinceTick, SILENCE_TICKS)) {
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
        boolean carriesProposal = message.hasPrePrepare() || message.hasBody();
        if (!carriesProposal
                && bytes.size()
                        > (message.hasViewChange() || message.hasNewView() ? MAX_CONTROL_BYTES : MAX_VOTE_BYTES)) {
            return;
        }
        switch (message.getKindCase()) {
            case STATUS -> onStatus(from, message.getStatus());
            case PRE_PREPARE -> onPrePrepare(from, message);
            case PREPARE ->
                inRound(message.getPrepare().getView(), open -> open.onVote(from, message.getPrepare(), false));
            case COMMIT -> inRound(message.getCommit().getView(), open -> open.onVote(from, message.getCommit(), true));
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

    private void onPrePrepare(int from, PbftMessage message) {
        inRound(message.getPrePrepare().getView(), open -> {
            if (from == group.leaderOf(open.view())) {
                leaderHeardAtTick = ticks;
                open.onPrePrepare(message.getPrePrepare().getNumber(), message.getProposal());
            }
        });
    }

    private void onStatus(int from, ReplicaStatus status) {
        changer.onWish(from, status.getWish());
        Round open = round;
        if (open == null) {
            return;
        }
        if (status.getView() == open.view() && status.getActive()) {
            if (status.getStalled() && mayAnswer(from)) {
                open.resendVotes(from);
            }
            if (from == group.leaderOf(open.view())) {
                leaderHeardAtTick = ticks;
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
            group.send(from, PbftMessage.newBuilder().setBody(WantedBody.getDefaultInstance()), body);
        } else if (want.getHash().isEmpty() && round != null && group.leads(round.view())) {
            round.resendProposals(from, want.getNumber());
        }
    }

    @Override
    public void onTimeout() {
        context.setTimer(TICK);
        ticks++;
        answered.clear();
        if (round != null && !round.hasBlocksInFlight()) {
            progressAtTick = ticks;
        }
        watchLeader();
        if (ticks % STATUS_TICKS == 0) {
            sendStatus(ticks - progressAtTick >= STATUS_TICKS);
            changer.sendOwn();
            if (round != null && ticks - progressAtTick >= STATUS_TICKS) {
                askWithBackoff(round::askForMissingBody);
            }
        }
    }

    private void watchLeader() {
        boolean leads = group.leads(promises.view());
        if (!leads
                && context.isUnreachable(group.leaderOf(promises.view()))
                && ticks - leaderHeardAtTick
                        >= (round == null ? UNREACHABLE_TICKS : STATUS_TICKS + UNREACHABLE_TICKS)) {
            suspect("it cannot be reached");
        } else if (round == null && hasWaited(viewSinceTick, VIEW_CHANGE_TICKS)) {
            suspect("it has not started the view");
        } else if (round != null && !leads && hasWaited(leaderHeardAtTick, SILENCE_TICKS)) {
            suspect("it is silent");
        } else if (round != null && hasWaited(progressAtTick, STALL_TICKS)) {
            suspect("blocks in flight do not commit");
        }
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
        fruitlessViews++;
        restartTimers();
        context.setLeader(OptionalInt.empty());
    }

    @Override
    public void onInstalled(NewView newView) {
        int leader = group.leaderOf(newView.getView());
        log.info("Consenter {} leads view {} from height {}", leader, newView.getView(), context.height());
        Round started = new Round(group, promises, newView, this::suspect);
        round = started;
        restartTimers();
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
                        .setStalled(stalled)));
    }

    /** An answer may be large and on its way, so asking again gets rarer. */
    private void askWithBackoff(Runnable ask) {
        if (ticks >= askAtTick) {
            askAtTick = ticks + askIntervalTicks;
            askIntervalTicks = Math.min(STALL_TICKS, askIntervalTicks * 2);
            ask.run();
        }
    }

    private void restartTimers() {
        viewSinceTick = ticks;
        leaderHeardAtTick = ticks;
        noteProgress();
    }

    private void noteProgress() {
        progressAtTick = ticks;
        askAtTick = ticks;
        askIntervalTicks = STATUS_TICKS;
    }

    private boolean hasWaited(long sinceTick, int limitTicks) {
        return ticks - sinceTick >= (long) limitTicks << Math.min(MAX_DOUBLINGS, fruitlessViews / (group.faulty() + 2));
    }

    private boolean mayAnswer(int member) {
        return answered.merge(member, 1, Integer::sum) <= MAX_ANSWERS_PER_TICK;
    }

    private void inRound(long view, Consumer<Round> step) {
        if (round != null && round.view() == view) {
            step.accept(round);
        }
    }
}
