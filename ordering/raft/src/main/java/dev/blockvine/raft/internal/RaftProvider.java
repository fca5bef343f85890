package dev.blockvine.raft.internal;

import dev.blockvine.ordering.internal.LogProvider;
import dev.blockvine.ordering.internal.SharedLog;
import dev.blockvine.trust.internal.RaftConfig;
import io.grpc.Context;

/** Provides the shared log for channels whose consensus type is {@code etcdraft}. */
public final class RaftProvider implements LogProvider {
    @Override
    public String type() {
        return RaftConfig.TYPE;
    }

    @Override
    public SharedLog open(Context context) {
        return new RatisLog(context);
    }
}
