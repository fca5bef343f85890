package dev.blockvine.kafka.internal;

import dev.blockvine.ordering.internal.LogProvider;
import dev.blockvine.ordering.internal.SharedLog;
import dev.blockvine.trust.internal.OrderingConfig;
import io.grpc.Context;

/** Provides the shared log for channels whose consensus type is {@code kafka}. */
public final class KafkaProvider implements LogProvider {
    @Override
    public String type() {
        return OrderingConfig.KAFKA;
    }

    @Override
    public SharedLog open(Context context) {
        return new KafkaLog(context);
    }

    @Override
    public boolean isAnonymous() {
        return true;
    }
}
