package dev.blockvine.ordering.internal;

import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.msp.SigningIdentity;

/** What lasts as long as a channel's orderer does, across its configurations, whatever its engine. */
record OrderingContext(
        NodeRuntime runtime,
        SigningIdentity signer,
        LeaderClock clock,
        TransactionPool pool,
        RecentTransactions recent,
        BlockSealer decisions,
        TransactionChecks checks,
        FetchDelay fetchDelay) {
    /** True if the transaction is waiting here or has been ordered. */
    boolean isKnown(TransactionKey key) {
        return pool.get(key) != null || recent.contains(key);
    }
}
