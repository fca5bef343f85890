package dev.blockvine.scenarios.internal.bft;

import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.ViewChange;
import dev.blockvine.runtime.internal.Randoms;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.random.RandomGenerator;

/**
 * Controls message loss for several views in a row, so that consenters are left locked on different blocks. A consenter
 * locks a block when it has seen a quorum of prepares for it. In each view only some consenters hear the votes of each
 * phase, and the view changes with the newest locks may not reach the next leader.
 */
final class ViewSaboteur {
    private final RandomGenerator random;
    private final List<Integer> members;
    private final List<Integer> correct;
    private final int faulty;
    private final Map<Long, Plan> plans = new HashMap<>();
    private int viewsLeft;
    /**
     * True if only endorsements (the signatures that go into a block) are lost. Blocks are then decided, but nobody
     * collects enough signatures to prove that.
     */
    private boolean losesOnlyProofs;

    /**
     * The losses of one view.
     *
     * @param hidden the consenters whose view changes into this view have been lost
     */
    private record Plan(
            List<Integer> hearPrepares,
            List<Integer> hearCommits,
            List<Integer> hearEndorsements,
            boolean hidesLocks,
            Set<Integer> hidden) {}

    ViewSaboteur(RandomGenerator random, List<Integer> members, List<Integer> correct) {
        this.members = members;
        this.random = random;
        this.correct = correct;
        this.faulty = members.size() - correct.size();
    }

    void begin() {
        losesOnlyProofs = random.nextInt(3) == 0;
        viewsLeft = losesOnlyProofs ? random.nextInt(1, 3) : random.nextInt(3, 6);
    }

    /** Returns true once a view has begun after the last planned view. */
    boolean isDone() {
        return viewsLeft < 0;
    }

    void end() {
        viewsLeft = -1;
        plans.clear();
    }

    boolean lets(int from, int to, PbftMessage message) {
        return switch (message.getKindCase()) {
            case PREPARE ->
                planOf(message.getPrepare().getView(), from).hearPrepares.contains(to);
            case COMMIT ->
                planOf(message.getCommit().getView(), from).hearCommits.contains(to);
            case ENDORSEMENT ->
                planOf(message.getEndorsement().getView(), from)
                        .hearEndorsements
                        .contains(to);
            case VIEW_CHANGE -> !hides(from, message.getViewChange());
            default -> true;
        };
    }

    private boolean hides(int from, ViewChange change) {
        Plan plan = planOf(change.getView(), from);
        if (plan.hidesLocks
                && plan.hidden.size() < faulty
                && change.getLock().getNumber() > 0
                && change.getLock().getView() == change.getView() - 1) {
            plan.hidden.add(from);
        }
        return plan.hidden.contains(from);
    }

    /**
     * Returns the plan for a view. Only a correct consenter's message creates a plan, because a Byzantine consenter can
     * name any view.
     */
    private Plan planOf(long view, int from) {
        Plan plan = plans.get(view);
        if (plan != null) {
            return plan;
        }
        plan = new Plan(members, members, members, !isDone(), new HashSet<>());
        if (!isDone() && correct.contains(from)) {
            if (viewsLeft-- > 0) {
                plan = losesOnlyProofs
                        ? new Plan(members, members, List.of(), true, new HashSet<>())
                        : new Plan(some(), some(), some(), random.nextInt(8) > 0, new HashSet<>());
            }
            plans.put(view, plan);
        }
        return plan;
    }

    /**
     * Picks the consenters that hear the votes of a phase. Three times in four, it picks only as many correct
     * consenters as there are Byzantine ones, since so few locks can still be hidden from the next leader. Otherwise it
     * picks all correct consenters.
     */
    private List<Integer> some() {
        return Randoms.sample(correct, random.nextInt(4) > 0 ? faulty : correct.size(), random);
    }
}
