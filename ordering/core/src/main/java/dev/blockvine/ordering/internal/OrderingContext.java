package dev.blockvine.ordering.internal;

import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.msp.SigningIdentity;

/** The parts of a channel's orderer that every engine shares, and that last across configurations. */
record OrderingContext(
        NodeRuntime runtime,
        SigningIdentity signer,
        LeaderClock clock,
        TransactionPool pool,
        RecentTransactions recent,
        BlockSealer sealer,
        TransactionChecks checks,
        FetchDelay fetchDelay) {
    /** Returns true if the transaction is in the pool or has recently been ordered. */
    boolean isKnown(TransactionKey key) {
        return pool.get(key) != null || recent.contains(key);
    }
}
