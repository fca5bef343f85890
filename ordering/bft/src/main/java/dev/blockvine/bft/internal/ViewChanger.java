package dev.blockvine.bft.internal;

import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.proto.internal.wire.Lock;
import dev.blockvine.proto.internal.wire.NewView;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.ViewChange;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Moves the replicas to a new view together. A replica that suspects the leader only announces a
 * wish, which is the highest view that it would move to. A wish binds the replica to nothing, so a
 * replica that is alone in its suspicion keeps working.
 *
 * <p>At most f replicas are faulty. So once f + 1 replicas wish for a view, a correct one does, and
 * this replica raises its own wish to match. It enters a view that a quorum wishes for. Entering is
 * binding: the replica logs the view, and sends its lock (see {@link Proofs}) to the new leader in
 * a view change. The leader then starts the view with a NewView, which holds a quorum of view
 * changes.
 */
final class ViewChanger {
    private final ReplicaGroup group;
    private final ConsensusContext context;
    private final PersistentState state;
    private final Listener listener;
    private final Map<Integer, Long> wishes = new HashMap<>();
    /** The latest verified view change from each replica, for views that this replica is to lead. */
    private final SortedMap<Integer, ViewChange> changes = new TreeMap<>();
    /**
     * The replicas whose view change or NewView is being verified. Further ones from the same
     * sender are dropped meanwhile, which bounds the work that a Byzantine replica can cause.
     */
    private final Set<Integer> checking = new HashSet<>();

    private @Nullable ViewChange ownChange;
    private long assembledView;

    /** Is told of each step of a view change. */
    interface Listener {
        void onWishRaised();

        /**
         * Reports that the replica has left its view. The replica must stop voting in that view before this returns.
         */
        void onLeft();

        /** Reports that the NewView is durable, so the view can start. */
        void onInstalled(NewView newView);
    }

    ViewChanger(ReplicaGroup group, PersistentState state, Listener listener) {
        this.group = group;
        this.context = group.context();
        this.state = state;
        this.listener = listener;
    }

    void start() {
        wishes.put(context.self(), state.view());
        NewView newView = state.newView();
        if (newView != null) {
            listener.onInstalled(newView);
        } else {
            announce(state.view());
        }
    }

    long wish() {
        return wishes.getOrDefault(context.self(), 0L);
    }

    /**
     * Announces this replica's wish to move to the next view. Returns false, and does nothing, if
     * it already wishes to leave the current view.
     */
    boolean suspectLeader() {
        boolean isNew = wish() <= state.view();
        if (isNew) {
            raiseWish(state.view() + 1);
        }
        return isNew;
    }

    void onWish(int from, long wish) {
        if (wish > wishes.getOrDefault(from, 0L)) {
            wishes.put(from, wish);
            countWishes();
        }
    }

    private void raiseWish(long wish) {
        wishes.put(context.self(), wish);
        listener.onWishRaised();
        countWishes();
    }

    private void countWishes() {
        if (highestSharedBy(group.faulty() + 1) > wish()) {
            raiseWish(highestSharedBy(group.faulty() + 1));
        } else if (highestSharedBy(context.quorum()) > state.view()) {
            long view = highestSharedBy(context.quorum());
            ownChange = null;
            state.enter(view, () -> announce(view));
            listener.onLeft();
        }
    }

    private long highestSharedBy(int replicas) {
        return wishes.values().stream()
                .sorted(Comparator.reverseOrder())
                .skip(replicas - 1L)
                .findFirst()
                .orElse(0L);
    }

    private void announce(long view) {
        if (!isAwaiting(view)) {
            return;
        }
        Lock lock = state.lock();
        context.sign(Proofs.viewChange(view, lock), signature -> {
            if (isAwaiting(view)) {
                ownChange = ViewChange.newBuilder()
                        .setView(view)
                        .setMember(context.self())
                        .setLock(lock)
                        .setSignature(signature)
                        .build();
                sendOwn();
            }
        });
    }

    /** Sends this replica's view change to the new leader. It is called repeatedly until the NewView arrives. */
    void sendOwn() {
        if (ownChange == null || !isAwaiting(ownChange.getView())) {
            return;
        }
        if (group.leads(ownChange.getView())) {
            collect(ownChange);
        } else {
            group.send(
                    group.leaderOf(ownChange.getView()),
                    PbftMessage.newBuilder().setViewChange(ownChange));
        }
    }

    void onViewChange(int from, ViewChange change) {
        long held = changes.getOrDefault(from, ViewChange.getDefaultInstance()).getView();
        if (change.getMember() == from
                && change.getView() > held
                && isNotStarted(change.getView())
                && group.leads(change.getView())) {
            verify(from, Proofs.of(change, group), () -> collect(change));
        }
    }

    private void collect(ViewChange change) {
        changes.put(change.getMember(), change);
        long view = state.view();
        List<ViewChange> quorum = changes.values().stream()
                .filter(held -> held.getView() == view)
                .sorted(Comparator.comparing(ViewChange::getLock, Proofs.RANK.reversed()))
                .limit(context.quorum())
                .toList();
        if (!isAwaiting(view) || quorum.size() < context.quorum() || assembledView == view) {
            return;
        }
        assembledView = view;
        context.sign(
                Proofs.newView(view, quorum.get(0).getLock()),
                signature -> install(Proofs.assemble(view, quorum, signature)));
    }

    /** Verifies and installs a NewView. A NewView carries its own proof, so any replica may forward it. */
    void onNewView(int from, NewView newView) {
        if (isNotStarted(newView.getView())) {
            verify(
                    from,
                    Proofs.of(newView, group),
                    () -> install(
                            Proofs.assemble(newView.getView(), newView.getChangesList(), newView.getSignature())));
        }
    }

    private void install(NewView newView) {
        long view = newView.getView();
        if (!isNotStarted(view)) {
            return;
        }
        boolean skipsAhead = view > state.view();
        wishes.put(context.self(), Math.max(wish(), view));
        state.install(newView, () -> {
            if (state.view() == view) {
                if (group.leads(view)) {
                    group.broadcast(PbftMessage.newBuilder().setNewView(newView));
                }
                listener.onInstalled(newView);
            }
        });
        if (skipsAhead) {
            listener.onLeft();
        }
    }

    private void verify(int from, Optional<List<ConsensusContext.Signed>> signatures, Runnable onValid) {
        if (signatures.isPresent() && checking.add(from)) {
            context.verify(signatures.get(), good -> {
                checking.remove(from);
                if (good) {
                    onValid.run();
                }
            });
        }
    }

    private boolean isAwaiting(long view) {
        return view == state.view() && state.newView() == null;
    }

    private boolean isNotStarted(long view) {
        return view > state.view() || isAwaiting(view);
    }
}
