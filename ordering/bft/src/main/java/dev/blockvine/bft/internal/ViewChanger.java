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
 * Moves the replicas to a new view together. Suspecting a leader is only a wish, and binds to nothing, so a replica
 * that is alone in it keeps working. A wish that f + 1 share is joined, since one of them is correct; a view that a
 * quorum wishes for is entered. Entering is binding: the replica logs it, and sends its lock to the new leader.
 */
final class ViewChanger {
    private final ReplicaGroup group;
    private final ConsensusContext context;
    private final PersistentState promises;
    private final Listener listener;
    private final Map<Integer, Long> wishes = new HashMap<>();
    /** For a leader to be: each replica's latest verified view change. */
    private final SortedMap<Integer, ViewChange> changes = new TreeMap<>();
    /** Senders with a message under verification. One each bounds the work that a liar can cause. */
    private final Set<Integer> checking = new HashSet<>();

    private @Nullable ViewChange own;
    private long assembledView;

    /** Hears of progress. */
    interface Listener {
        void onWishRaised();

        /** The replica has left its view, and must stop voting in it before this returns. */
        void onLeft();

        /** The NewView is durable. */
        void onInstalled(NewView newView);
    }

    ViewChanger(ReplicaGroup group, PersistentState promises, Listener listener) {
        this.group = group;
        this.context = group.context();
        this.promises = promises;
        this.listener = listener;
    }

    void start() {
        wishes.put(context.self(), promises.view());
        NewView newView = promises.newView();
        if (newView != null) {
            listener.onInstalled(newView);
        } else {
            announce(promises.view());
        }
    }

    long wish() {
        return wishes.getOrDefault(context.self(), 0L);
    }

    /** Returns false if this replica already wishes to leave the view. */
    boolean suspectLeader() {
        boolean isNew = wish() <= promises.view();
        if (isNew) {
            raiseWish(promises.view() + 1);
        }
        return isNew;
    }

    void onWish(int from, long wish) {
        if (wish > wishes.getOrDefault(from, 0L)) {
            wishes.put(from, wish);
            count();
        }
    }

    private void raiseWish(long wish) {
        wishes.put(context.self(), wish);
        listener.onWishRaised();
        count();
    }

    private void count() {
        if (highestSharedBy(group.faulty() + 1) > wish()) {
            raiseWish(highestSharedBy(group.faulty() + 1));
        } else if (highestSharedBy(context.quorum()) > promises.view()) {
            long view = highestSharedBy(context.quorum());
            own = null;
            promises.enter(view, () -> announce(view));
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
        Lock lock = promises.lock();
        context.sign(Proofs.viewChange(view, lock), signature -> {
            if (isAwaiting(view)) {
                own = ViewChange.newBuilder()
                        .setView(view)
                        .setMember(context.self())
                        .setLock(lock)
                        .setSignature(signature)
                        .build();
                sendOwn();
            }
        });
    }

    /** Sends this replica's view change, or sends it again, while the NewView has not come. */
    void sendOwn() {
        if (own == null || !isAwaiting(own.getView())) {
            return;
        }
        if (group.leads(own.getView())) {
            collect(own);
        } else {
            group.send(group.leaderOf(own.getView()), PbftMessage.newBuilder().setViewChange(own));
        }
    }

    void onViewChange(int from, ViewChange change) {
        long held = changes.getOrDefault(from, ViewChange.getDefaultInstance()).getView();
        if (change.getMember() == from
                && change.getView() > held
                && isNews(change.getView())
                && group.leads(change.getView())) {
            verify(from, Proofs.of(change, group), () -> collect(change));
        }
    }

    private void collect(ViewChange change) {
        changes.put(change.getMember(), change);
        long view = promises.view();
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

    /** It proves itself, so any replica may pass it on. */
    void onNewView(int from, NewView newView) {
        if (isNews(newView.getView())) {
            verify(
                    from,
                    Proofs.of(newView, group),
                    () -> install(
                            Proofs.assemble(newView.getView(), newView.getChangesList(), newView.getSignature())));
        }
    }

    private void install(NewView newView) {
        long view = newView.getView();
        if (!isNews(view)) {
            return;
        }
        boolean skipsAhead = view > promises.view();
        wishes.put(context.self(), Math.max(wish(), view));
        promises.install(newView, () -> {
            if (promises.view() == view) {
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

    private void verify(int from, Optional<List<ConsensusContext.Signed>> signatures, Runnable onTrue) {
        if (signatures.isPresent() && checking.add(from)) {
            context.verify(signatures.get(), good -> {
                checking.remove(from);
                if (good) {
                    onTrue.run();
                }
            });
        }
    }

    private boolean isAwaiting(long view) {
        return view == promises.view() && promises.newView() == null;
    }

    private boolean isNews(long view) {
        return view > promises.view() || isAwaiting(view);
    }
}
