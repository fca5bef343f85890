package dev.blockvine.testkit.internal.chaos;

/** Reports that one of a cluster's invariants is broken. */
final class InvariantViolation extends AssertionError {
    static final String NO_FORK = "no fork";
    static final String NO_GAP = "no gap";
    static final String NO_DUPLICATE = "no duplicate delivery";
    static final String DURABILITY = "nothing durable is lost";
    static final String PRIVACY = "nothing of a channel is seen outside it";
    static final String MEMORY = "memory is within its budget";
    static final String SURVIVAL = "no node fails by itself";
    static final String EQUAL_STATES = "equal states";
    static final String PROGRESS = "progress";
    static final String ONE_LEADER = "one leader";

    private static final long serialVersionUID = 1L;

    private final String invariant;

    InvariantViolation(String invariant, String detail) {
        super("\"" + invariant + "\" is broken" + (detail.isEmpty() ? "" : ": " + detail));
        this.invariant = invariant;
    }

    String invariant() {
        return invariant;
    }
}
